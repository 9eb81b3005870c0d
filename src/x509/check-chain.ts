/** Turns the caller's options into a search for a path, and says what a path must pass. */

import { nobleVerifier } from '../crypto/noble/verifier.ts';
import type { OptionalAlgorithm } from '../crypto/optional/types.ts';
import { synchronous, type Task } from '../crypto/task.ts';
import { DEFAULT_MAX_CHAIN_DEPTH } from '../wire/limits.ts';
import { findBlocks, toList } from './encoding/input.ts';
import { CertificateError, outcomeOf } from './errors.ts';
import { Certificate, type CertificateInput } from './model/certificate.ts';
import { Crl, type CrlInput } from './model/crl.ts';
import type { Name } from './model/name.ts';
import { outcomeOfTask } from './path/attempt.ts';
import { Budget } from './path/budget.ts';
import { Candidates } from './path/candidates.ts';
import type { Context, Path } from './path/context.ts';
import { IssuerFetcher } from './path/fetch-issuer.ts';
import { findPath } from './path/search.ts';
import { SignatureChecker } from './path/signatures.ts';
import { checkStoredTwins } from './path/stored.ts';
import { checkRestrictions, validatePath } from './path/validate.ts';
import { type CrlDepth, crlChecker } from './revocation/crl-check.ts';
import { checkAnswered, checkStaple, type StapleDemand } from './revocation/ocsp-check.ts';
import { matchHost, parseHost } from './trust/hostname.ts';
import { TrustStore } from './trust/trust-store.ts';
import { checkVerifyOptions, type VerifyChainOptions } from './verify-options.ts';

const DEFAULT_SECURITY_LEVEL = 2;

export interface CheckMode {
  /** Whether to use the provider's asynchronous operations. Default `true`. */
  readonly canWait?: boolean;
  /** Whether an OCSP response that is stale or says nothing counts as none, unless the leaf needs one. */
  readonly forgivesStaple?: boolean;
  /** The default of the option `algorithms`, which is otherwise none. */
  readonly algorithms?: readonly OptionalAlgorithm[];
}

/** `verifyChain` as a task. */
export function checkChain(options: VerifyChainOptions, mode: CheckMode = {}): Task<Certificate[]> {
  return checkChainWith(options?.fetchIssuer && new IssuerFetcher(options.fetchIssuer), options, mode);
}

/** The same with the fetcher given, so that a bundle which passes none does not carry it. */
export function* checkChainWith(
  fetcher: IssuerFetcher | undefined,
  options: VerifyChainOptions,
  mode: CheckMode,
): Task<Certificate[]> {
  checkVerifyOptions(options);
  for (const name of ['leaf', 'roots'] as const) {
    if (options[name] === undefined) throw new TypeError(`verifyChain: the option '${name}' is required`);
  }
  if (options.crlScope !== undefined && options.crls === undefined) {
    throw new TypeError("verifyChain: 'crlScope' checks nothing without 'crls'");
  }
  const { hostname, crlScope = 'chain', requireOcsp = false, partialChain = true } = options;
  const host = hostname === undefined ? null : parseHost(hostname);
  const store = options.roots instanceof TrustStore ? options.roots : new TrustStore(options.roots);
  const { leaf, pool, skipped } = readChain(options);
  const context = contextOf(options, new Candidates(store, pool, partialChain), mode);
  const crls = options.crls === undefined ? null : crlChecker(context, indexCrls(options.crls, store));
  const demand = { staple: options.ocspResponse, required: requireOcsp, forgiving: mode.forgivesStaple ?? false, crls };
  const accept = (path: Path): Task<void> => checkPath(path, context, demand, crlScope);

  const path = yield* outcomeOfTask(findPath(leaf, context, accept, fetcher));
  if (path instanceof CertificateError) {
    throw withNotes(path, [skipped && `an intermediate was left out, as ${skipped.message}`, fetcher?.fault]);
  }
  // Last, so that a mismatch always means that the chain itself is sound.
  if (host) matchHost(leaf, host, options.checkCommonName ?? context.profile === 'default');
  return [...path];
}

/** All that a path must pass. */
function* checkPath(path: Path, context: Context, demand: StapleDemand, crlScope: CrlDepth): Task<void> {
  const { crls } = demand;
  yield* validatePath(path, context);
  if (crls) yield* crls.checkPath(path, crlScope);
  const unanswered = yield* checkStaple(path, demand, context);
  yield* checkStoredTwins(path, context, (line) => {
    checkRestrictions(line, context);
    checkAnswered(line, demand, unanswered);
    if (crlScope === 'chain') for (const ca of line) if (!path.includes(ca)) crls?.checkUnlisted(ca);
  });
}

function contextOf(options: VerifyChainOptions, candidates: Candidates, mode: CheckMode): Context {
  const { profile = 'default', purpose = 'server', policy = {}, algorithms = mode.algorithms ?? [] } = options;
  const given = options.provider ?? nobleVerifier;
  const provider = mode.canWait === false ? synchronous(given) : given;
  const { securityLevel = DEFAULT_SECURITY_LEVEL, maxDepth = DEFAULT_MAX_CHAIN_DEPTH } = options;
  const now = 1000 * Math.floor((options.time?.getTime() ?? Date.now()) / 1000);
  const namesHost = purpose === 'server' || options.hostname !== undefined;
  const budget = new Budget();
  const signatures = new SignatureChecker(provider, algorithms, budget);
  return {
    now,
    profile,
    purpose,
    namesHost,
    policy,
    securityLevel,
    maxDepth,
    provider,
    budget,
    candidates,
    signatures,
  };
}

/** Peers send extras, so an intermediate that we can't parse is left out, and matters only if it is then missed. */
function readChain({ leaf, intermediates = [] }: VerifyChainOptions): {
  leaf: Certificate;
  pool: Certificate[];
  skipped: CertificateError | undefined;
} {
  const [first, ...afterLeaf] = parseEach(leaf);
  if (!(first instanceof Certificate)) throw first;
  const others = [...afterLeaf, ...toList(intermediates).flatMap(parseEach)];
  return {
    leaf: first,
    pool: others.filter((item) => item instanceof Certificate),
    skipped: others.find((item) => item instanceof CertificateError),
  };
}

function parseEach(input: CertificateInput): (Certificate | CertificateError)[] {
  if (input instanceof Certificate) return [input.flaw ? new CertificateError('MALFORMED', input.flaw, input) : input];
  const blocks = outcomeOf(() => findBlocks(input, 'certificate'));
  if (blocks instanceof CertificateError) return [blocks];
  return blocks.map((block) => outcomeOf(() => Certificate.fromBlock(block)));
}

/** Where an issuer is missing, says what became of those that might have been it. */
function withNotes(error: CertificateError, notes: readonly (string | undefined)[]): CertificateError {
  if (!error.code.startsWith('UNABLE_TO_GET_ISSUER_CERT') || !notes.some(Boolean)) return error;
  return new CertificateError(error.code, [error.message, ...notes.filter(Boolean)].join('; '), error.certificate);
}

/** The CRLs of an issuer: the caller's, and those that the store's sources have. */
function indexCrls(inputs: CrlInput | readonly CrlInput[], store: TrustStore): (issuer: Name) => readonly Crl[] {
  const given = toList(inputs).flatMap(Crl.allFrom);
  const byIssuer = new Map<string, Crl[]>();
  return (issuer) => {
    const crls =
      byIssuer.get(issuer.key) ?? [...given, ...store.findCrls(issuer)].filter((crl) => crl.issuer.equals(issuer));
    byIssuer.set(issuer.key, crls);
    return crls;
  };
}
