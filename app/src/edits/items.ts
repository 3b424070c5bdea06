/** Two versions of a page, and many such pairs, as the lines that a reader is shown. */
export {};
