/** A number as people type it into a form: `12`, `-0.50`, `.5`. */
export const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)$/;

/** Adds decimals exactly, since they are often money: 0.10 and 0.20 make 0.30. */
export class DecimalSum {
  #units = 0n;
  #places = 0;

  /** `text` must match DECIMAL. */
  add(text: string): void {
    const [whole = '', fraction = ''] = text.split('.');
    if (fraction.length > this.#places) {
      this.#units *= 10n ** BigInt(fraction.length - this.#places);
      this.#places = fraction.length;
    }
    this.#units += BigInt(whole + fraction.padEnd(this.#places, '0'));
  }

  toString(): string {
    const sign = this.#units < 0n ? '-' : '';
    const digits = String(sign ? -this.#units : this.#units).padStart(this.#places + 1, '0');
    const point = digits.length - this.#places;
    return sign + digits.slice(0, point) + (this.#places > 0 ? `.${digits.slice(point)}` : '');
  }
}
