package catalog

import (
	"context"
	"strconv"
	"strings"
	"unicode"

	"example.org/ltp/internal/storage/journal"
)

// HarvestSearch selects harvests. Empty fields select all.
type HarvestSearch struct {
	ID string
	// Words must all occur in the name, identifier or description.
	Words string
	// States selects the harvests that have a container in one of them.
	States []journal.State
	// Faulty selects those with an error among their own findings.
	Faulty bool
	Page   Page
}

// HarvestTally is a harvest with its package, which is zero until it is stored, and its sums.
type HarvestTally struct {
	Harvest
	Package Package
	// Size counts all versions of all its packages.
	Size   int64
	States map[journal.State]int
	// Damaged counts its packages that have damage on record or could not be indexed.
	Damaged int
}

// addWords asks for each word in a name, or else in the folded text of the row's package. The name
// serves the rows that have no package yet; SQL can fold only its ASCII letters.
func (c *conditions) addWords(words, name, id string) {
	for word := range strings.FieldsSeq(words) {
		lower := strings.Map(func(r rune) rune {
			if r > unicode.MaxASCII {
				return r
			}
			return unicode.ToLower(r)
		}, word)
		c.add(`(LOWER(`+name+`) LIKE ? ESCAPE '\' OR `+id+` = ? OR
			EXISTS (SELECT 1 FROM packages s WHERE s.id = `+id+` AND s.search LIKE ? ESCAPE '\'))`,
			"%"+escapeLike(lower)+"%", word, "%"+escapeLike(Fold(word))+"%")
	}
}

// SearchHarvests returns a page of harvests, the one submitted last first, and how many there are in all.
func (c *Catalog) SearchHarvests(ctx context.Context, search HarvestSearch) ([]HarvestTally, int, error) {
	var where conditions
	if search.ID != "" {
		where.add("h.id = ?", search.ID)
	}
	where.addWords(search.Words, "h.name", "h.id")
	in(&where, "h.id IN (SELECT harvest_id FROM containers WHERE state IN (?))", search.States)
	if search.Faulty {
		const hasError = `doc LIKE '%"severity":"error"%'` // within a message, JSON would escape the quotes
		where.add(`(h.` + hasError + ` OR h.id IN (SELECT id FROM closings WHERE ` + hasError + `))`)
	}
	total, err := first(collect(ctx, c.db, single[int], `SELECT COUNT(*) FROM harvests h`+where.clause(), where.values...))
	if err != nil {
		return nil, 0, err
	}
	tallies, err := collect(ctx, c.db, func(h *HarvestTally) []any {
		return []any{
			document{&h.Harvest.Harvest}, instant{&h.Updated}, document{&h.Closing}, instant{&h.Closed},
			&h.Package.Version, instant{&h.Package.FirstCapture}, instant{&h.Package.LastCapture}, &h.Size, &h.Damaged,
		}
	}, `SELECT h.doc, h.updated, c.doc, c.updated, COALESCE(p.version, 0), p.first_capture, p.last_capture,
			(SELECT CAST(COALESCE(SUM(size), 0) AS BIGINT) FROM packages WHERE harvest_id = h.id),
			(SELECT COUNT(*) FROM packages WHERE harvest_id = h.id AND (damaged = 1 OR indexed_version < version))
		FROM (SELECT * FROM harvests h`+where.clause()+` ORDER BY updated DESC, name, id`+search.Page.clause()+`) h
		LEFT JOIN closings c ON c.id = h.id LEFT JOIN packages p ON p.id = h.id
		ORDER BY h.updated DESC, h.name, h.id`, where.values...)
	for i := 0; err == nil && i < len(tallies); i++ {
		tallies[i].States, err = c.States(ctx, tallies[i].ID)
	}
	return tallies, total, err
}

// statesByUrgency puts first what waits for a person.
var statesByUrgency = []journal.State{
	journal.Held, journal.Failed, journal.Running, journal.Queued, journal.Staged, journal.Skipped, journal.Stored,
}

// States counts the containers of a harvest, or with "" of the archive, by state.
func (c *Catalog) States(ctx context.Context, harvest string) (map[journal.State]int, error) {
	var where conditions
	if harvest != "" {
		where.add("harvest_id = ?", harvest)
	}
	return c.countStates(ctx, where, statesByUrgency)
}

// countStates names the states even if it wants all, so that the index that begins with them is used.
func (c *Catalog) countStates(ctx context.Context, where conditions, states []journal.State) (map[journal.State]int, error) {
	in(&where, "state IN (?)", states)
	rows, err := collect(ctx, c.db, func(s *StateCount) []any { return []any{&s.State, &s.Count} },
		`SELECT state, COUNT(*) FROM containers`+where.clause()+` GROUP BY state`, where.values...)
	counts := map[journal.State]int{}
	for _, row := range rows {
		counts[row.State] = row.Count
	}
	return counts, err
}

// ContainerSearch selects containers of one harvest.
type ContainerSearch struct {
	Harvest string
	// Words must all occur in the name or, once it is stored, the identifier or description.
	Words  string
	States []journal.State
	// Page must have a limit.
	Page Page
}

func (s ContainerSearch) conditions() (where conditions) {
	where.add("harvest_id = ?", s.Harvest)
	where.addWords(s.Words, "containers.file", "containers.id")
	return where
}

// SearchContainers returns a page of containers, those that wait for a person first and then by
// name, and how many there are in all. It reads one state after another, each in the order of an
// index, and so never sorts a harvest.
func (c *Catalog) SearchContainers(ctx context.Context, search ContainerSearch) (found []Container, total int, err error) {
	if len(search.States) == 0 {
		search.States = statesByUrgency
	}
	counts, err := c.countStates(ctx, search.conditions(), search.States)
	if err != nil {
		return nil, 0, err
	}
	for _, state := range statesByUrgency {
		page, touched := search.Page.within(total, counts[state])
		total += counts[state]
		if !touched {
			continue
		}
		where := search.conditions()
		where.add("state = ?", string(state))
		rows, err := collect(ctx, c.db, func(c *Container) []any {
			return []any{document{&c.Container}, &c.State, &c.Owner, instant{&c.Since}, instant{&c.Updated}}
		}, `SELECT doc, state, owner, since, updated FROM containers`+where.clause()+` ORDER BY stored_name`+page.clause(), where.values...)
		if err != nil {
			return nil, 0, err
		}
		found = append(found, rows...)
	}
	return found, total, nil
}

// PackageSearch selects packages as PackageFilter does, for a page with a limit.
type PackageSearch struct {
	Harvest, Words, PUID string
	Page                 Page
}

func (s PackageSearch) conditions(harvest string) *conditions {
	where := PackageFilter{Harvest: harvest, Search: s.Words}.conditions()
	if s.PUID != "" {
		const holds = `EXISTS (SELECT 1 FROM counts n WHERE n.package_id = p.id AND n.key = ? AND n.kind = `
		where.add(`(`+holds+`'format') OR `+holds+`'file'))`, s.PUID, s.PUID)
	}
	return where
}

// SearchPackages returns a page in the order of Packages, and how many there are in all. It counts
// harvest by harvest and reads only those that the page touches, so the last page costs as the first.
func (c *Catalog) SearchPackages(ctx context.Context, search PackageSearch) (found []Package, total int, err error) {
	where := search.conditions("")
	where.add("p.harvest_id = h.id")
	count := `(SELECT COUNT(*) FROM packages p` + where.clause() + `)`
	if search.PUID != "" {
		// The totals have the number, unless words narrow it, or containers both are of the format and hold it.
		known := `COUNT(*) < 2`
		if search.Words != "" {
			known = `COUNT(*) = 0`
		}
		count = `COALESCE((SELECT CASE WHEN ` + known + ` THEN COALESCE(MAX(packages), 0) END FROM totals
			WHERE harvest_id = h.id AND kind IN ('format', 'file') AND key = $` + strconv.Itoa(len(where.values)) + `), ` + count + `)`
	}
	chosen := conditions{values: where.values}
	if search.Harvest != "" {
		chosen.add("h.id = ?", search.Harvest)
	}
	counts, err := collect(ctx, c.db, func(s *StateCount) []any { return []any{&s.Harvest, &s.Count} },
		`SELECT h.id, `+count+` FROM harvests h`+chosen.clause()+` ORDER BY h.name, h.id`, chosen.values...)
	if err != nil {
		return nil, 0, err
	}
	for _, harvest := range counts {
		page, touched := search.Page.within(total, harvest.Count)
		total += harvest.Count
		if !touched {
			continue
		}
		where := search.conditions(harvest.Harvest)
		rows, err := collect(ctx, c.db, packageColumns,
			`SELECT `+packageFields+packageTables+where.clause()+` ORDER BY p.kind DESC, p.name`+page.clause(), where.values...)
		if err != nil {
			return nil, 0, err
		}
		found = append(found, rows...)
	}
	return found, total, nil
}

// within returns what a page takes of a group of rows that follows so many others.
func (p Page) within(before, rows int) (part Page, touched bool) {
	from := max(p.Offset-before, 0)
	to := min(p.Offset+p.Limit-before, rows)
	return Page{Offset: from, Limit: to - from}, to > from
}

// Holdings sums up the archive.
type Holdings struct {
	Harvests, Packages int
	// Size counts all versions of all packages.
	Size int64
}

// Holdings returns the sums over the archive.
func (c *Catalog) Holdings(ctx context.Context) (Holdings, error) {
	return first(collect(ctx, c.db, func(h *Holdings) []any { return []any{&h.Harvests, &h.Packages, &h.Size} },
		`SELECT (SELECT COUNT(*) FROM harvests), COUNT(*), CAST(COALESCE(SUM(size), 0) AS BIGINT) FROM packages`))
}

// Ping reports whether the database answers.
func (c *Catalog) Ping(ctx context.Context) error {
	_, err := collect(ctx, c.db, single[int], `SELECT 1 FROM harvests LIMIT 1`)
	return err
}

// FormatNames returns by PUID the name of every format that the archive has ever held.
func (c *Catalog) FormatNames(ctx context.Context) (map[string]string, error) {
	rows, err := collect(ctx, c.db, func(c *Count) []any { return []any{&c.Key, &c.Name} }, `SELECT puid, name FROM format_names`)
	names := make(map[string]string, len(rows))
	for _, row := range rows {
		names[row.Key] = row.Name
	}
	return names, err
}
