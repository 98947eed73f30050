// Decides whether two different values are the same thing, made up anew by each side. In doubt, they are not.
import { detach, LruMap } from './lru-map';
import { type IssuedValue, type IssuedPair, isGenerated, isIdName, isTokenName, keyOf, pairIssued } from './values';

/** What the recorded requests tell of a value that the reference hands out. */
export interface Evidence {
  /** Whether a request sends it at any time, and whether this one or an earlier one did. */
  sent(item: IssuedValue): { ever: boolean; already: boolean };
  /** Whether the reference gave another value when it was recorded. Undefined if it has given only one. */
  varies(item: IssuedValue): boolean | undefined;
  /** Whether any request so far may have stored something, and so made a new id. */
  afterWrite: boolean;
}

/** How many pairs of values are remembered. */
export const MOST_PAIRS = 5000;

/** What is known of two different values in the same place. */
interface Facts extends IssuedPair, ReturnType<Evidence['sent']> {
  areGenerated: boolean;
  varies: boolean | undefined;
  afterWrite: boolean;
  /** A later request sends it back, so the later pages put it to the test. One that the visitor typed is no new id. */
  comesBack: boolean;
  /** Each page has the other's value in another place, or a request sends the port's value. */
  isMixedUp: boolean;
  /** The reference's value already stands for another of the port's. */
  isPaired: boolean;
  /** The port's value already stands for another of the reference's. */
  isTaken: boolean;
}

interface Rule {
  name: string;
  applies(facts: Facts): boolean;
  /** Whether the two values then stand for each other. */
  allows(facts: Facts): boolean;
}

const isNumber = (value: string): boolean => /^\d+$/.test(value);

/** A key that is only ever shown, and always the same, is data whatever its name. */
const isData = ({ kind, varies, ever }: Facts): boolean =>
  kind !== 'field' && kind !== 'cookie' && varies === false && !ever;

const mayBeNew = ({ kind, afterWrite }: Facts): boolean => kind === 'field' || afterWrite;

/** The first rule that applies decides. After "a short id", both values look generated. */
const RULES: Rule[] = [
  {
    name: 'a token by its name',
    applies: (it) => isTokenName(it.name) && !isData(it) && Math.min(it.value.length, it.counterpart.length) >= 5,
    allows: () => true,
  },
  { name: 'a cookie', applies: (it) => it.kind === 'cookie', allows: (it) => it.areGenerated },
  {
    name: 'a short id',
    applies: (it) => !it.areGenerated,
    allows: ({ name, value, isPaired, varies, comesBack, afterWrite }) =>
      !isPaired &&
      (varies || (comesBack && isIdName(name) && (afterWrite || (varies === undefined && value.length >= 4)))),
  },
  { name: 'values that are mixed up', applies: (it) => it.isMixedUp, allows: () => false },
  {
    // A hidden token may last for a session on one side, and for one page on the other. An id in a link may not.
    name: 'a second counterpart',
    applies: (it) => it.isPaired,
    allows: (it) => (it.kind === 'field' || isNumber(it.value)) && !it.isTaken,
  },
  { name: 'one id for two things', applies: (it) => it.isTaken && it.kind !== 'field', allows: () => false },
  { name: 'a value that varies between runs', applies: (it) => it.varies === true, allows: () => true },
  { name: 'a value that the visitor sent', applies: (it) => it.already, allows: () => false },
  { name: 'a value in the text', applies: (it) => it.kind === 'text', allows: (it) => it.comesBack },
  { name: 'seen in one run', applies: (it) => it.varies === undefined, allows: (it) => it.comesBack || mayBeNew(it) },
  { name: 'the same in two runs', applies: () => true, allows: (it) => it.comesBack && mayBeNew(it) },
];

export class Correspondence {
  readonly #counterparts = new LruMap<string>(MOST_PAIRS);
  readonly #taken = new LruMap<true>(MOST_PAIRS);

  /** What the port has had in place of a generated value. */
  counterpartOf(value: string): string | undefined {
    return isGenerated(value) ? this.#counterparts.get(value) : undefined;
  }

  /** The pairs of different values that stand for each other in two responses. */
  match(expected: IssuedValue[], actual: IssuedValue[], evidence: Evidence): IssuedPair[] {
    const [old, current] = [expected, actual].map((issued) => new Set(issued.map(({ value }) => value)));
    return pairIssued(expected, actual).filter((pair) => {
      const { value, counterpart } = pair;
      if (value === counterpart) return false;
      if (this.#counterparts.get(keyOf(pair)) === counterpart) return true;
      const isMoved = old!.has(counterpart) || current!.has(value);
      const facts = this.#factsOf(pair, isMoved, evidence);
      if (!RULES.find((rule) => rule.applies(facts))!.allows(facts)) return false;
      this.#counterparts.set(keyOf(pair), detach(counterpart));
      if (isGenerated(counterpart)) this.#taken.set(counterpart, true);
      return true;
    });
  }

  #factsOf(pair: IssuedPair, isMoved: boolean, evidence: Evidence): Facts {
    const { value, counterpart } = pair;
    const sent = evidence.sent(pair);
    return {
      ...pair,
      ...sent,
      areGenerated: isGenerated(value) && isGenerated(counterpart),
      varies: evidence.varies(pair),
      afterWrite: evidence.afterWrite,
      comesBack: sent.ever && !sent.already,
      isMixedUp: isMoved || evidence.sent({ ...pair, value: counterpart }).ever,
      isPaired: this.#counterparts.get(keyOf(pair)) !== undefined,
      // Long numbers are mostly times, which two pages may or may not share.
      isTaken: !isNumber(value) && this.#taken.get(counterpart) === true,
    };
  }
}
