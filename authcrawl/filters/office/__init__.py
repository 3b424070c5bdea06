"""Office files: Microsoft's of both generations, OpenDocument, RTF and EPUB."""
