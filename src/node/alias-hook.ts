/** The resolve hook of register.ts. It has a file to itself because Node 20 loads hooks on a thread of their own. */

export const isTls = (specifier: string): boolean => specifier === 'tls' || specifier === 'node:tls';

export function resolve<Context, Result>(
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Result,
): Result {
  return next(isTls(specifier) ? new URL('./index.js', import.meta.url).href : specifier, context);
}
