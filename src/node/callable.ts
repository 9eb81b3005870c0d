/**
 * Node's constructors are plain functions, so programs write `tls.Server(options)`, and inherit by
 * `tls.Server.call(this, options)`. These two let a class be used in the same ways.
 */

type Constructor = abstract new (...args: never[]) => object;

/** On `new.target`: the object that a derived function has made already. */
const EXISTING = Symbol('existing');

/**
 * What a callable class extends in place of `parent()`, a constructor of Node's. Its prototype inherits from
 * `prototype`, which is by default the parent's, once the first instance is made.
 */
export function baseOn<Parent extends Constructor>(parent: () => Parent, prototype?: object): Parent {
  // Unlike a function, it makes no `this` of its own first, which would cost each instance a new hidden class.
  // biome-ignore-start lint/correctness/noConstructorReturn: what it returns is the instance.
  class Base extends null {
    constructor(...args: unknown[]) {
      const Super = parent();
      if (Object.getPrototypeOf(Base) !== Super) inherit(Super);
      const existing: object | undefined = Reflect.get(new.target, EXISTING);
      if (!existing) return Reflect.construct(Super, args, new.target);
      // What a base constructor returns becomes `this`, and gets the derived classes' private fields.
      Reflect.apply(Super, existing, args);
      return existing;
    }
  }
  // biome-ignore-end lint/correctness/noConstructorReturn: see above.
  function inherit(Super: Parent): void {
    Object.setPrototypeOf(Base, Super);
    Object.setPrototypeOf(Base.prototype, prototype ?? Super.prototype);
  }
  if (prototype) inherit(parent());
  return Base as unknown as Parent;
}

/** `Class`, which descends from a `baseOn`, but for use without `new` too. */
export function callable<Class extends Constructor>(Class: Class): Class {
  const proxy: Class = new Proxy(Class, {
    // With a proxy as `new.target`, V8 gives each instance a hidden class of its own.
    construct: (_, args, target): object => Reflect.construct(Class, args, target === proxy ? Class : target),
    apply(_, self: unknown, args: unknown[]): object {
      if (!(self instanceof Class)) return Reflect.construct(Class, args);
      return Reflect.construct(Class, args, Object.assign(class {}, { [EXISTING]: self }));
    },
  });
  Class.prototype.constructor = proxy;
  return proxy;
}
