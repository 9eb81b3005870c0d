/** A prime curve: its numbers, and its arithmetic, which is set up when it is first used. */
import type { ECDSA } from '@noble/curves/abstract/weierstrass.js';
import { once } from '../once.ts';
import { type Arithmetic, arithmeticOf, type Domain } from './curve-arithmetic.ts';

export type { Domain };

export class Curve {
  readonly name: string;
  readonly bits: number;
  /** Of a scalar and of a coordinate. */
  readonly length: number;
  readonly domain: () => Domain;
  readonly #setUp: () => Arithmetic;

  constructor(name: string, bits: number, domain: () => Domain) {
    this.name = name;
    this.bits = bits;
    this.length = Math.ceil(bits / 8);
    this.domain = domain;
    this.#setUp = once(() => arithmeticOf(domain(), bits));
  }

  get arithmetic(): ECDSA {
    return this.#setUp().ecdsa;
  }

  /** The arithmetic, for a caller that is about to multiply the base point by a secret. */
  forBase(): ECDSA {
    this.#setUp().countBaseUse();
    return this.arithmetic;
  }
}
