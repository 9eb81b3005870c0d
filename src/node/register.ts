/**
 * `node --import puretls/node/register app.js` gives `puretls/node` to every module that requires or imports `tls`.
 *
 * Node's own module is left untouched, so its built-ins (https, http2, fetch) keep to it, and so does our reading of
 * its roots.
 */
import Module from 'node:module';
import { isTls, resolve } from './alias-hook.ts';
import tls from './index.ts';

interface Hooks {
  /** Node 22.15 and later. */
  registerHooks?(hooks: { resolve: typeof resolve }): unknown;
}

// `require` must give the default export, which programs assign to; a resolve hook would give the frozen namespace.
const nodeRequire = Module.prototype.require;
Module.prototype.require = function require(this: Module, id: string): unknown {
  return isTls(id) ? tls : nodeRequire.call(this, id);
} as typeof nodeRequire;

const { registerHooks } = Module as Hooks;
if (registerHooks) registerHooks({ resolve });
else Module.register('./alias-hook.js', import.meta.url);
