import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId } from 'preact/hooks';
import { firstLine, formatRelative, formatSecond } from '../core/format';
import { links, type Query, useAddress } from '../core/router';
import { Empty } from './feedback';

/** The end of a long name that is always shown, with a file's extension: whole words where there are some. */
const LAST_WORDS = /(?<=.{6})(?:(?<=[\p{Ll}\d])\p{Lu}|(?<=[-_ /])).{6,13}(?:\.json)?$/u;
const LAST_CHARACTERS = /(?<=.{10}).{10}(?:\.json)?$/u;

interface PageHeaderProps {
  title: string;
  /** The pages above this one: a name and a link for each. */
  trail?: [string, string][];
  badge?: ComponentChildren;
  summary?: ComponentChildren;
  children?: ComponentChildren;
}

export function PageHeader({ title, trail, badge, summary, children }: PageHeaderProps): VNode {
  useEffect(() => {
    document.title = `${title} · sparkslice`;
  }, [title]);
  return (
    <header class="page-header">
      <div>
        {trail && (
          <nav class="trail" aria-label="Breadcrumb">
            {trail.map(([name, link]) => (
              <a key={link} href={link}>
                {name}
              </a>
            ))}
          </nav>
        )}
        <div class="row">
          <h1>{title}</h1>
          {badge}
        </div>
        {summary && <p class="muted">{summary}</p>}
      </div>
      <div class="row">{children}</div>
    </header>
  );
}

interface CardProps {
  title: string;
  note?: ComponentChildren;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, note, tools, children }: CardProps): VNode {
  const titleId = useId();
  return (
    <section class="card" aria-labelledby={titleId}>
      <header>
        <h2 id={titleId}>{title}</h2>
        <span class="muted grow">{note}</span>
        {tools}
      </header>
      {children}
    </section>
  );
}

export function Table({ columns, children }: { columns: string[]; children: ComponentChildren }): VNode {
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column}>{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

/** A list of names and values. Entries without a value are left out. */
export function PropertyList({ entries }: { entries: [string, ComponentChildren][] }): VNode {
  return (
    <dl class="facts">
      {entries
        .filter(([, value]) => (value ?? false) !== false)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}

export function RelativeTime({ iso }: { iso: string }): VNode {
  return (
    <time dateTime={iso} title={`${formatSecond(iso)} UTC`}>
      {formatRelative(iso)}
    </time>
  );
}

/** A name on one line. Where it does not fit, its middle is left out, since long names often differ only at the end. */
export function Name({ text }: { text: string }): VNode {
  const end = (LAST_WORDS.exec(text) ?? LAST_CHARACTERS.exec(text))?.[0] ?? '';
  // The style draws the end from `data-end`. The element's text stays in one piece, for copying and screen readers.
  return (
    <span class="short-name" title={text} data-end={end}>
      <span class="clip">
        {text.slice(0, text.length - end.length)}
        <span>{end}</span>
      </span>
    </span>
  );
}

/** A name that takes the room which the rest of its row leaves. */
export function RowName({ text }: { text: string }): VNode {
  return (
    <strong class="grow">
      <Name text={text} />
    </strong>
  );
}

/** The rest of a row. The whole text is its tooltip. */
export function FirstLine({ text = '' }: { text?: string }): VNode {
  return (
    <span class="muted clip grow" title={text}>
      {firstLine(text)}
    </span>
  );
}

interface PagerProps {
  /** What is listed, such as "runs". */
  noun: string;
  next: string | null;
  getLink: (query: Query) => string;
}

/** A card's footer, for a list that has its cursor in the address. */
export function Pager({ noun, next, getLink }: PagerProps): VNode | null {
  const isPaged = useAddress().query.has('cursor');
  if (!isPaged && !next) return null;
  return (
    <footer>
      <span>{isPaged && <a href={getLink({})}>Newest {noun}</a>}</span>
      {next && <a href={getLink({ cursor: next })}>Older {noun}</a>}
    </footer>
  );
}

export function NameLinks({ names, getLink }: { names: string[]; getLink: (name: string) => string }): VNode {
  return (
    <>
      {[...new Set(names)].map((name, at) => [
        at > 0 && ', ',
        <a key={name} href={getLink(name)}>
          {name}
        </a>,
      ])}
    </>
  );
}

export function NothingDeployed(): VNode {
  return (
    <div class="card">
      <Empty title="Nothing is deployed yet">
        <p>
          Run <code>sparkslice deploy</code> on your Data Factory files, or write them here.
        </p>
        <a class="button primary" href={links.author()}>
          Start from a template
        </a>
      </Empty>
    </div>
  );
}
