/**
 * Asks the caller's hook for the intermediates that a peer left out. The peer chooses the URLs, and so what comes back:
 * it joins the untrusted pool, and the calls and the answers are bounded.
 */

import { type Task, wait } from '../../crypto/task.ts';
import { escapeText } from '../../wire/escape.ts';
import { MAX_FETCHED_CERTIFICATES, MAX_FETCHED_ISSUER_BYTES, MAX_ISSUER_FETCHES } from '../../wire/limits.ts';
import { blocksOf, CERTIFICATE_LABEL, describeContent } from '../encoding/contents.ts';
import { readBundle } from '../encoding/pkcs7.ts';
import { CertificateError, malformed, outcomeOf } from '../errors.ts';
import { Certificate } from '../model/certificate.ts';
import { clip } from '../model/refuse.ts';
import { issuerUrlsOf } from './dead-end.ts';

type Fetched = Uint8Array | ArrayBuffer | string | null | undefined;

/**
 * Gives what is published at a certificate's caIssuers URL (DER, PEM or PKCS#7), or `null` to decline. The URL is the
 * peer's choice, so allow only the hosts that you mean to reach.
 *
 * @example
 * const fetchIssuer = async (url) =>
 *   new URL(url).host === 'pki.example.com' ? (await fetch(url, { redirect: 'error' })).arrayBuffer() : null;
 */
export type FetchIssuer = (url: string) => Fetched | PromiseLike<Fetched>;

/** @internal */
export class IssuerFetcher {
  /** What went wrong with the last fetch that gave no issuer. */
  fault: string | undefined;
  readonly #hook: FetchIssuer;
  readonly #asked = new Set<string>();

  constructor(hook: FetchIssuer) {
    this.#hook = hook;
  }

  /** Certificates among which is an issuer for one of the `orphans`; none once there is nothing left to ask. */
  *fetch(orphans: Iterable<Certificate>): Task<Certificate[]> {
    for (const orphan of orphans) {
      for (const url of issuerUrlsOf(orphan)) {
        if (this.#asked.size === MAX_ISSUER_FETCHES) return [];
        if (this.#asked.has(url)) continue;
        this.#asked.add(url);
        try {
          const hook = this.#hook;
          const found = readAnswer(yield* wait(hook(url)));
          if (found.some(({ subject }) => subject.equals(orphan.issuer))) return found;
          malformed('it is not the issuer');
        } catch (error) {
          const why = error instanceof Error ? error.message : 'the hook threw';
          this.fault = `fetching ${clip(url)} failed: ${clip(escapeText(why))}`;
        }
      }
    }
    return [];
  }
}

function readAnswer(answer: Fetched): Certificate[] {
  if (answer === null || answer === undefined) malformed('the hook gave nothing');
  const content = answer instanceof ArrayBuffer ? new Uint8Array(answer) : answer;
  if (content.length > MAX_FETCHED_ISSUER_BYTES) malformed(`it has over ${MAX_FETCHED_ISSUER_BYTES} bytes`);
  const ders = blocksOf(content).flatMap((block) => {
    if (block.label === 'PKCS7') return readBundle(block.der).certificates;
    return CERTIFICATE_LABEL.test(block.label) ? [block.der] : [];
  });
  if (ders.length === 0) malformed(describeContent(content));
  if (ders.length > MAX_FETCHED_CERTIFICATES) malformed(`it has over ${MAX_FETCHED_CERTIFICATES} certificates`);
  const outcomes = ders.map((der) => outcomeOf(() => Certificate.fromDer(der)));
  if (outcomes.every((outcome) => outcome instanceof CertificateError)) throw outcomes[0];
  return outcomes.filter((outcome) => outcome instanceof Certificate);
}
