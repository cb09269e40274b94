package catalog

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/journal"
)

// NameError says that a name given by a person matches no entry, or several.
type NameError struct {
	What, Name string
	// Candidates holds a few of the entries that match.
	Candidates []string
}

func (e *NameError) Error() string {
	if len(e.Candidates) == 0 {
		return fmt.Sprintf("no %s is called %q; `ltp list` and `ltp status` show what there is", e.What, e.Name)
	}
	return fmt.Sprintf("%q fits more than one %s: %s; give the ID", e.Name, e.What, strings.Join(e.Candidates, ", "))
}

// Is makes a name that matches nothing an ErrNotFound.
func (e *NameError) Is(target error) bool { return target == ErrNotFound && len(e.Candidates) == 0 }

// Spellings returns the forms in which a typed name may be on record: Czech letters come composed or not.
func Spellings(name string) []string {
	name = safe.Name(name)
	return slices.Compact([]string{name, norm.NFC.String(name), norm.NFD.String(name)})
}

// ResolvePackage finds a package by its ID, its name, its file's name as found, or the start of its ID.
func (c *Catalog) ResolvePackage(ctx context.Context, name string) (Package, error) {
	id, err := c.resolve(ctx, "package", "packages", name, "name IN (?)", "id IN (SELECT id FROM containers WHERE file IN (?))")
	if err != nil {
		return Package{}, err
	}
	p, err := c.Package(ctx, id)
	if errors.Is(err, ErrNotFound) { // the folder of a harvest that is not stored yet
		err = &NameError{What: "package", Name: name}
	}
	return p, err
}

// ResolveHarvest finds a harvest by its ID, its name, the start of its ID, or its folder.
func (c *Catalog) ResolveHarvest(ctx context.Context, name string) (Harvest, error) {
	id, err := c.resolve(ctx, "harvest", "harvests", name, "name IN (?)")
	if err != nil {
		return Harvest{}, err
	}
	return c.Harvest(ctx, id)
}

// HarvestID resolves the name in a --harvest filter. No name gives no ID.
func (c *Catalog) HarvestID(ctx context.Context, name string) (string, error) {
	if name == "" {
		return "", nil
	}
	harvest, err := c.ResolveHarvest(ctx, name)
	return harvest.ID, err
}

var urnPrefix = regexp.MustCompile(`^(?i:urn:uuid:|urn:ltp:)`)

type candidate struct{ id, name string }

func (c *Catalog) resolve(ctx context.Context, what, table, name string, byName ...string) (string, error) {
	id := urnPrefix.ReplaceAllString(safe.Name(name), "")
	tries := make([]conditions, len(byName)+1, len(byName)+4)
	tries[0].add("id = ?", id)
	for i, term := range byName {
		in(&tries[i+1], term, Spellings(strings.TrimSuffix(name, "/")))
	}
	// An identifier from harvest.xml may have capitals, so the typed case goes first.
	var start, anyCase, anyCaseStart conditions
	start.add("id >= ? AND id < ? AND ? <> ''", id, id+"~", id) // identifiers are ASCII below "~"
	lower := strings.ToLower(strings.TrimSpace(id))
	anyCase.add("LOWER(id) = ?", lower)
	anyCaseStart.add(`LOWER(id) LIKE ? ESCAPE '\' AND ? <> ''`, escapeLike(lower)+"%", lower)
	tries = append(tries, start, anyCase, anyCaseStart)

	for _, where := range tries {
		found, err := collect(ctx, c.db, func(c *candidate) []any { return []any{&c.id, &c.name} },
			`SELECT id, name FROM `+table+where.clause()+` ORDER BY id LIMIT 5`, where.values...)
		if err != nil {
			return "", err
		}
		if len(found) > 0 {
			return only(found, what, name)
		}
	}
	found, err := c.harvestsFrom(ctx, name)
	if err != nil {
		return "", err
	}
	return only(found, what, name)
}

func only(found []candidate, what, name string) (string, error) {
	if len(found) == 1 {
		return found[0].id, nil
	}
	failure := &NameError{What: what, Name: name}
	for _, candidate := range found {
		failure.Candidates = append(failure.Candidates, candidate.id+" ("+candidate.name+")")
	}
	return "", failure
}

// harvestsFrom finds harvests by the path or the name of their folder, which is what an admin typed to ingest them.
func (c *Catalog) harvestsFrom(ctx context.Context, folder string) (found []candidate, err error) {
	harvests, err := c.Harvests(ctx)
	path, _ := filepath.Abs(folder)
	for _, h := range harvests {
		if folder != "" && slices.ContainsFunc(h.Folders, func(f journal.Folder) bool {
			return string(f.Dir) == path || filepath.Base(string(f.Dir)) == filepath.Clean(folder)
		}) {
			found = append(found, candidate{id: h.ID, name: h.Name})
		}
	}
	return found[:min(len(found), 5)], err
}
