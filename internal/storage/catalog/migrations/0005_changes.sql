-- Packages in the order of their last change, as harvesters page through them.
CREATE INDEX packages_by_change ON packages (updated_at, id);
