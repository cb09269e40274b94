-- Let a page of harvests, and the sums over the archive, be read from indexes alone.
CREATE INDEX harvests_by_change ON harvests (updated DESC, name, id);
CREATE INDEX packages_by_size ON packages (harvest_id, size);
