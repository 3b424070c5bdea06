/** The words around a match. */
export {};
