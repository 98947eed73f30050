// The shop's data. A deleted book is an empty file, and orders go to a form log, so no process waits for another.
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { Query } from 'cgi-simple';
import { readFormLog } from 'cgi-simple/log';
import { dataPath } from '../shared/data';

export interface Book {
  id: string;
  title: string;
  author: string;
  price: number;
}

/** How many of each book, by id. */
export type Cart = Record<string, number>;

export type Line = Book & { count: number };

const BOOKS: Book[] = [
  { id: 'emma', title: 'Emma', author: 'Jane Austen', price: 9 },
  { id: 'frankenstein', title: 'Frankenstein', author: 'Mary Shelley', price: 8 },
  { id: 'moby-dick', title: 'Moby-Dick', author: 'Herman Melville', price: 14 },
  { id: 'kokoro', title: 'Kokoro', author: 'Natsume Sōseki', price: 11 },
  { id: 'middlemarch', title: 'Middlemarch', author: 'George Eliot', price: 13 },
  { id: 'the-trial', title: 'The Trial', author: 'Franz Kafka', price: 10 },
];

const markOf = (book: Book): string => dataPath(`${book.id}.deleted`);

export const books = (): Book[] => BOOKS.filter((book) => !existsSync(markOf(book)));
export const findBook = (id: string | undefined): Book | undefined => books().find((book) => book.id === id);
export const withdraw = (book: Book): void => writeFileSync(markOf(book), '');
export const restoreAll = (): void => BOOKS.forEach((book) => rmSync(markOf(book), { force: true }));

export const linesOf = (cart: Cart = {}): Line[] =>
  books().flatMap((book) => (cart[book.id] ? { ...book, count: cart[book.id]! } : []));

export const withdrawnFrom = (cart: Cart = {}): Book[] => BOOKS.filter(({ id }) => cart[id] && !findBook(id));

export const totalOf = (lines: Line[]): number => lines.reduce((sum, line) => sum + line.count * line.price, 0);

export function saveOrder(order: Record<string, string | string[] | number | undefined>): void {
  new Query(order).save(dataPath('book-orders.log'));
}

/** The newest first. */
export function ordersOf(user: string): Query[] {
  const log = dataPath('book-orders.log');
  return existsSync(log) ? [...readFormLog(log)].filter((order) => order.param('user') === user).reverse() : [];
}
