/** A question is wholly in its address, so that it can be bookmarked. */

export type Parameters = Record<string, string | number | null | undefined>;

export class Address {
  readonly path: string;
  private readonly parameters: Record<string, string>;

  /** Empty parameters are left out. */
  constructor(path: string, parameters: Parameters = {}) {
    const given = Object.entries(parameters).map(([name, value]) => [name, `${value ?? ""}`.trim()]);
    this.path = path;
    this.parameters = Object.fromEntries(given.filter(([, value]) => value));
  }

  static parse(text: string): Address {
    const [path = "/", query] = text.split(/\?(.*)/s);
    return new Address(path, Object.fromEntries(new URLSearchParams(query)));
  }

  get(name: string): string {
    return Object.hasOwn(this.parameters, name) ? (this.parameters[name] ?? "") : "";
  }

  only(...names: string[]): Parameters {
    return Object.fromEntries(names.map((name) => [name, this.get(name)]));
  }

  but(changes: Parameters): Address {
    return new Address(this.path, { ...this.parameters, ...changes });
  }

  toString(): string {
    const query = new URLSearchParams(this.parameters).toString();
    return query ? `${this.path}?${query}` : this.path;
  }
}
