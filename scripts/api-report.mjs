// Describes the built package's types, a line for each export and member. Run as a program, it writes the report.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { entryPoints, root } from './entry-points.mjs';

export const REPORT_FILE = path.join(root, 'fixtures/api-report.txt');
const FLAGS = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
const isOurs = (node) => path.resolve(node.getSourceFile().fileName).startsWith(path.join(root, 'dist'));
const textOf = (node) =>
  node
    .getText()
    .replace(/\/\*\*[^]*?\*\//g, '')
    .replace(/^(export )?(declare )?|;$/g, '')
    .replace(/\s+/g, ' ');

export function apiReport() {
  const files = entryPoints.map(({ name }) => path.join(root, `dist/${name}.d.ts`));
  const program = ts.createProgram(files, { module: ts.ModuleKind.Node16, strict: true, types: ['node'] });
  const checker = program.getTypeChecker();
  const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const named = ts.SymbolFlags.Class | ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias;
  // Types that signatures mention are promises too, exported or not.
  const mentioned = new Set();
  function follow(node) {
    const symbol = ts.isTypeReferenceNode(node) && checker.getSymbolAtLocation(node.typeName);
    if (symbol && resolve(symbol).flags & named && isOurs(resolve(symbol).declarations[0]))
      mentioned.add(resolve(symbol));
    node.forEachChild(follow);
  }
  function members(owner, type) {
    const lines = checker.getPropertiesOfType(type).flatMap((member) => {
      if (member.name === 'prototype' || member.name.startsWith('__#')) return [];
      if (member.declarations && !member.declarations.some(isOurs)) return [];
      // Perl's spellings come from a mapped type, and have no declaration of their own.
      if (!member.declarations?.some(owner.startsWith('class') ? ts.isClassElement : ts.isTypeElement)) {
        return `${owner} ${member.name}: ${checker.typeToString(checker.getTypeOfSymbol(member), undefined, FLAGS)}`;
      }
      return member.declarations.filter(isOurs).map((node) => (follow(node), `${owner} ${textOf(node)}`));
    });
    const indexes = checker.getIndexInfosOfType(type).flatMap((info) => info.declaration ?? []);
    return [...lines, ...indexes.map((node) => `${owner} ${textOf(node)}`)];
  }
  function describe(symbol) {
    if (!(symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface))) {
      return symbol.declarations.map((node) => (follow(node), textOf(node)));
    }
    const node = symbol.declarations.find(ts.isClassDeclaration) ?? symbol.declarations[0];
    const isClass = ts.isClassDeclaration(node);
    const owner = `${isClass ? 'class' : 'interface'} ${symbol.name}${node.typeParameters ? `<${node.typeParameters.map(textOf)}>` : ''}:`;
    const constructors = node.members
      .filter(ts.isConstructorDeclaration)
      .map((own) => (follow(own), `${owner} ${textOf(own)}`));
    const statics = isClass ? members(owner, checker.getTypeOfSymbol(symbol)) : [];
    return [...constructors, ...statics, ...members(owner, checker.getDeclaredTypeOfSymbol(symbol))];
  }

  const exported = new Set();
  const sections = entryPoints.map(({ specifier }, index) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(files[index])));
    const lines = symbols.flatMap((symbol) => {
      exported.add(resolve(symbol));
      const typeOnly = symbol.declarations.some(ts.isTypeOnlyExportDeclaration);
      return [`export ${typeOnly ? 'type ' : ''}${symbol.name}`, ...describe(resolve(symbol))];
    });
    return [specifier, lines];
  });
  const others = [];
  for (const symbol of mentioned) if (!exported.has(symbol)) others.push(...describe(symbol));
  return [...sections, ['mentioned, and not exported', others]]
    .map(([title, lines]) => `# ${title}\n${[...new Set(lines)].sort().join('\n')}\n`)
    .join('\n');
}

if (process.argv[1] === fileURLToPath(import.meta.url)) fs.writeFileSync(REPORT_FILE, apiReport());
