package catalog

import (
	"context"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"example.org/ltp/internal/typed"
)

// Kind tells the two kinds of package apart.
type Kind string

// The kinds of package.
const (
	KindHarvest   Kind = "harvest"
	KindContainer Kind = "container"
)

// Package is a stored package as lists show it.
type Package struct {
	ID   string
	Kind Kind
	Name string
	// Harvest is the ID of the harvest, which for a harvest is its own.
	Harvest, HarvestName string
	// Version is the newest on record. Indexed is the one that the other fields describe, or 0.
	Version, Indexed int
	// Size counts the content of all versions.
	Size                      int64
	Stored, Updated           time.Time
	FirstCapture, LastCapture time.Time
	// Changed is when the newest version entered the store, which may be later than Updated.
	Changed time.Time
	// Signatures names the release that identified a container; Partial is set after `reidentify --changed`.
	Signatures, SignaturesDigest string
	Partial                      bool
	// Audited is when the last audit ended, or zero, and Damaged whether damage is on record in any copy.
	Audited time.Time
	Damaged bool
}

// PackageFilter selects packages. Empty fields select all.
type PackageFilter struct {
	ID, Harvest string
	Kind        Kind
	// PUIDs selects containers that are of, or hold, any of these formats.
	PUIDs []string
	// Search holds words that must all occur in the name, identifier or description, accents and case aside.
	Search string
	// Behind selects containers not wholly identified with the release of this digest.
	Behind string
	// OriginalMD5 selects containers by the digest of their original.
	OriginalMD5 string
	// UpdatedBefore selects packages whose newest version is older.
	UpdatedBefore time.Time
	Page          Page
}

func (f PackageFilter) conditions() *conditions {
	where := &conditions{}
	for _, equal := range [][2]string{{"p.id = ?", f.ID}, {"p.harvest_id = ?", f.Harvest}, {"p.kind = ?", string(f.Kind)}, {"p.original_md5 = ?", f.OriginalMD5}} {
		if equal[1] != "" {
			where.add(equal[0], equal[1])
		}
	}
	puids := make([]string, len(f.PUIDs))
	for i, puid := range f.PUIDs {
		puids[i] = typed.PUID(puid)
	}
	in(where, "p.id IN (SELECT package_id FROM counts WHERE key IN (?) AND kind IN ('format', 'file'))", puids)
	for word := range strings.FieldsSeq(Fold(f.Search)) {
		where.add(`p.search LIKE ? ESCAPE '\'`, "%"+escapeLike(word)+"%")
	}
	if f.Behind != "" {
		// Release 1.0.0 had other rules for weak evidence, and did not count empty payloads.
		where.add(`p.kind = 'container' AND (p.signatures_digest <> ? OR p.partial = 1 OR NOT EXISTS
			(SELECT 1 FROM counts e WHERE e.package_id = p.id AND e.kind = 'payload' AND e.key = 'empty'))`, f.Behind)
	}
	if !f.UpdatedBefore.IsZero() {
		where.add("p.updated_at < ?", nanos(f.UpdatedBefore))
	}
	return where
}

const (
	packageFields = `p.id, p.kind, p.name, p.harvest_id, h.name, p.version, p.size, p.stored_at, p.updated_at,
		p.first_capture, p.last_capture, p.signatures, p.signatures_digest, p.partial, p.audited_at, p.damaged, p.indexed_version, p.changed_at`
	packageTables = ` FROM harvests h JOIN packages p ON p.harvest_id = h.id`
	packageOrder  = ` ORDER BY h.name, h.id, p.kind DESC, p.name`
)

func packageColumns(p *Package) []any {
	return []any{
		&p.ID, &p.Kind, &p.Name, &p.Harvest, &p.HarvestName, &p.Version, &p.Size, instant{&p.Stored}, instant{&p.Updated},
		instant{&p.FirstCapture}, instant{&p.LastCapture}, &p.Signatures, &p.SignaturesDigest, &p.Partial,
		instant{&p.Audited}, &p.Damaged, &p.Indexed, instant{&p.Changed},
	}
}

// Packages returns packages by harvest name, each harvest ahead of its containers.
func (c *Catalog) Packages(ctx context.Context, filter PackageFilter) ([]Package, error) {
	where := filter.conditions()
	return collect(ctx, c.db, packageColumns,
		`SELECT `+packageFields+packageTables+where.clause()+packageOrder+filter.Page.clause(), where.values...)
}

// CountPackages returns how many packages the filter selects, its page aside.
func (c *Catalog) CountPackages(ctx context.Context, filter PackageFilter) (int, error) {
	where := filter.conditions()
	return first(collect(ctx, c.db, single[int], `SELECT COUNT(*) FROM packages p`+where.clause(), where.values...))
}

// Package returns one package, or ErrNotFound.
func (c *Catalog) Package(ctx context.Context, id string) (Package, error) {
	return first(c.Packages(ctx, PackageFilter{ID: id}))
}

// Fold drops accents and case, so that "Sklizeň" is found as "sklizen".
func Fold(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) || r == 0 {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(text))
}

func escapeLike(text string) string {
	return strings.NewReplacer(`\`, `\\`, `%`, `\%`, `_`, `\_`).Replace(text)
}
