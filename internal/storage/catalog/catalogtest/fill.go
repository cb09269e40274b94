// Package catalogtest fills a catalog for benchmarks. No store stands behind its packages.
package catalogtest

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// HarvestSize is the number of packages in each harvest, its own included.
const HarvestSize = 100

// The one harvest that goes in as real ones do. All others are made from its rows, with their
// number in place of the zeros, which is many times quicker.
const (
	modelPrefix = "00000000-"
	modelName   = "Serials-2012-09-1M_0000"
)

// Fill adds so many packages, rounded up to whole harvests, to an empty catalog. The harvests are
// called Serials-2012-09-1M_0000 and so on, are described as "Pravidelná sklizeň", and span 20 years.
// Of every 100 packages one has failed its audit, one is held besides, ten were never audited, and the
// other audits are spread over the last 800 days.
func Fill(tb testing.TB, c *catalog.Catalog, packages int) {
	tb.Helper()
	batch, summaries := model(time.Now().UTC())
	if err := c.Apply(tb.Context(), "", batch, summaries); err != nil {
		tb.Fatal(err)
	}
	db, postgres := c.Database()
	statements := cloning((packages + HarvestSize - 1) / HarvestSize)
	if postgres {
		statements = append(statements, "ANALYZE") // as autovacuum would have
	}
	tx, err := db.BeginTx(tb.Context(), nil)
	if err != nil {
		tb.Fatal(err)
	}
	for _, statement := range statements {
		if _, err := tx.ExecContext(tb.Context(), statement); err != nil {
			tb.Fatalf("%s: %v", statement, err)
		}
	}
	if err := tx.Commit(); err != nil {
		tb.Fatal(err)
	}
}

func cloning(harvests int) []string {
	statements := []string{
		`CREATE TEMPORARY TABLE clones (prefix TEXT, name TEXT, years BIGINT)`,
	}
	for n := 1; n < harvests; n++ {
		statements = append(statements, fmt.Sprintf(`INSERT INTO clones VALUES ('%08x-', '%s%04d', %d)`, n, strings.TrimSuffix(modelName, "0000"), n, n%20-10))
	}
	own := func(column string) string {
		return fmt.Sprintf(`replace(replace(replace(m.%s, '%s', c.prefix), '%s', c.name), '%s', lower(c.name))`,
			column, modelPrefix, modelName, strings.ToLower(modelName))
	}
	id := func(column string) string { return `c.prefix || substr(m.` + column + `, 10)` }
	clone := func(table, key, columns string, values ...string) {
		statements = append(statements, `INSERT INTO `+table+` (`+columns+`) SELECT `+strings.Join(values, ", ")+
			` FROM clones c CROSS JOIN `+table+` m WHERE m.`+key+` >= '`+modelPrefix+`' AND m.`+key+` < '00000001'`)
	}
	const shift = ` + c.years * 31557600000000000`
	const key = `CASE WHEN m.kind = 'year' THEN CAST(2012 + c.years AS TEXT) ELSE m.key END`
	clone("harvests", "id", "id, name, updated, doc", id("id"), "c.name", "m.updated", own("doc"))
	clone("closings", "id", "id, updated, doc", id("id"), "m.updated", own("doc"))
	clone("containers", "id", "id, harvest_id, stored_name, file, state, owner, since, updated, doc",
		id("id"), id("harvest_id"), own("stored_name"), own("file"), "m.state, m.owner, m.since, m.updated", own("doc"))
	clone("packages", "id", `id, kind, name, harvest_id, version, size, stored_at, updated_at, first_capture, last_capture,
		signatures, signatures_digest, partial, search, audited_at, damaged, indexed_version, changed_at`,
		id("id"), "m.kind", own("name"), id("harvest_id"), "m.version, m.size, m.stored_at, m.updated_at", "m.first_capture"+shift,
		"m.last_capture"+shift, "m.signatures, m.signatures_digest, m.partial", own("search"), "m.audited_at, m.damaged, m.indexed_version, m.changed_at")
	clone("package_details", "id", "id, doc", id("id"), own("doc"))
	clone("audits", "package_id", "package_id, audited_at, damaged, doc", id("package_id"), "m.audited_at, m.damaged", own("doc"))
	clone("counts", "package_id", "package_id, kind, key, count, bytes", id("package_id"), "m.kind", key, "m.count, m.bytes")
	clone("totals", "harvest_id", "harvest_id, kind, key, packages, count, bytes", id("harvest_id"), "m.kind", key, "m.packages, m.count, m.bytes")
	return append(statements,
		`DELETE FROM totals WHERE harvest_id = ''`,
		`INSERT INTO totals (harvest_id, kind, key, packages, count, bytes)
			SELECT '', kind, key, SUM(packages), SUM(count), SUM(bytes) FROM totals GROUP BY kind, key`,
		`DROP TABLE clones`)
}

func modelID(n int) string {
	return modelPrefix + uuid.NewSHA1(uuid.NameSpaceURL, []byte(strconv.Itoa(n))).String()[len(modelPrefix):]
}

func model(now time.Time) (batch journal.Batch, summaries []catalog.Summary) {
	stored := now.AddDate(0, 0, -900)
	captured := time.Date(2012, 9, 3, 8, 0, 0, 0, time.UTC)
	harvest := modelID(0)
	batch.Entries = []journal.Entry{
		{Time: stored, Harvest: &journal.Harvest{
			ID: harvest, Name: modelName, Submitted: stored, Folders: []journal.Folder{{Dir: "/crawls/" + modelName}},
		}},
		{Time: stored.Add(time.Hour), Closing: &journal.Closing{Harvest: harvest}},
		{Time: stored, Container: &journal.Container{
			ID: modelID(HarvestSize), Harvest: harvest, StoredName: fileName(HarvestSize), State: journal.Held,
			Source:   journal.Source{Rel: journal.Path(fileName(HarvestSize))},
			Findings: []finding.Finding{finding.Errorf("empty-file", "the file is empty")},
		}},
	}
	for n := range HarvestSize {
		summary := catalog.Summary{
			Package: catalog.Package{
				ID: modelID(n), Kind: catalog.KindHarvest, Name: modelName, Harvest: harvest, Version: 2, Size: 300e6,
				Stored: stored, Updated: stored, FirstCapture: captured, LastCapture: captured.Add(time.Hour),
			},
			Details: catalog.Details{Description: "Pravidelná sklizeň semínek s měsíční frekvencí", Institution: "ABA001"},
		}
		if n > 0 {
			makeContainer(&summary, n)
		}
		summaries = append(summaries, summary)
		audit := journal.Audit{ID: summary.ID, Version: summary.Version, Copies: 2, MD5: summary.Details.Original.MD5, IndexMD5: summary.Details.Index.MD5}
		if n == HarvestSize/2 {
			audit.Problems = []journal.Problem{{File: "v1/content/info.xml", Kind: "changed"}}
		}
		if n%10 != 9 {
			batch.Entries = append(batch.Entries, journal.Entry{Time: now.AddDate(0, 0, -8*n), Audit: &audit})
		}
	}
	return batch, summaries
}

func fileName(n int) string {
	return fmt.Sprintf("%s-20120903080000-%05d-crawler00.webarchiv.cz.warc.gz", modelName, n)
}

func makeContainer(s *catalog.Summary, n int) {
	const size, md5 = 1e9, "9e107d9d372bb6826bd81d3542a419d6"
	s.Kind = catalog.KindContainer
	s.Name = fileName(n)
	s.Version = 1
	s.Size = size + 9e6
	s.Signatures = "V118"
	s.SignaturesDigest = md5 + md5
	s.Details = catalog.Details{
		Institution: "ABA001", OriginalName: s.Name, Records: 54000, Captures: 18000,
		Original: catalog.FileDetails{Path: "data/" + s.Name, Size: size, MD5: md5},
		Index:    catalog.FileDetails{Path: "amdSec/" + strings.TrimSuffix(s.Name, ".warc.gz") + ".cdx", Size: 4e6, MD5: md5},
		Header: catalog.Header{
			RecordID: "<urn:uuid:" + s.ID + ">", Date: s.FirstCapture, BlockLength: 560, Software: "Heritrix/3.1.1",
			Hostname: "crawler00.webarchiv.cz", Format: "WARC File Format 1.0", IsPartOf: modelName, Robots: "ignore",
		},
	}
	rare := strconv.Itoa(1000 + n)
	s.Counts = []catalog.Count{
		{Kind: catalog.Payloads, Key: "all", Count: 18000, Bytes: 2e9},
		{Kind: catalog.Years, Key: "2012", Count: 1, Bytes: size},
		{Kind: catalog.FileFormats, Key: "fmt/1355", Name: "WARC 1.0", Count: 1, Bytes: size},
		{Kind: catalog.Formats, Key: "fmt/96", Name: "Hypertext Markup Language", Count: 12000, Bytes: 9e8},
		{Kind: catalog.Formats, Key: "fmt/43", Name: "JPEG File Interchange Format 1.01", Count: 5500, Bytes: 1e9},
		{Kind: catalog.Formats, Key: "fmt/" + rare, Name: "Rare format " + rare, Count: 100, Bytes: 6e7},
		{Kind: catalog.Formats, Key: "UNKNOWN", Count: 400, Bytes: 4e7},
		{Kind: catalog.Unknowns, Key: "application/octet-stream", Count: 400, Bytes: 4e7},
		{Kind: catalog.TLDs, Key: "cz", Count: 17000},
		{Kind: catalog.TLDs, Key: []string{"com", "org", "eu", "sk"}[n%4], Count: 1000},
	}
}
