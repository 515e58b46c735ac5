"""From files to a model: schema, readers, importers and bundled cases. Internal; import `railyield`."""
