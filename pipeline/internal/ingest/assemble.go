package ingest

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/version"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/premis"
)

// The subtypes of the derivation between an original and the WARC that was made from it.
const (
	createdFrom = "created from"
	sourceOf    = "source of"
)

// assemble describes the scanned container in MODS and PREMIS.
func (a *attempt) assemble(context.Context) error {
	s := a.scanned
	description := mets.Description{Title: a.StoredName, Harvest: a.Harvest, Start: s.Summary.First, End: s.Summary.Last}
	if name := s.Summary.Info.Filename; name != a.StoredName {
		description.OtherTitle = name
	}
	if s.WACZ != nil {
		describeWACZ(&description, s.WACZ)
	}
	a.draft.DescribeContainer(description)

	original := a.originalObject()
	a.addChecks(original)
	objects := []premis.Object{original}
	about := []string{original.ID}
	readable := original.ID
	if s.Migration != nil {
		arc, warc := a.addMigration(original)
		objects = []premis.Object{arc, warc}
		about = append(about, warc.ID)
		readable = warc.ID
	}
	a.engine.AddEvent(a.draft, identify.Outcome{Objects: objects, Payloads: s.Formats, Notes: premis.Notes{Findings: a.verdicts.identification}})
	if s.Text != nil {
		a.draft.AddTextEvent(s.Text.Documents(), a.verdicts.text, readable)
	}

	agents := []aip.Participant{aip.ThisProgram(), a.draft.Institution()}
	if a.Decision != nil {
		a.draft.AddDecision(*a.Decision, a.File(), []string{original.ID}, nil)
		agents = append(agents, aip.Person(a.Decision.By))
	}
	a.draft.AddEvent(premis.Event{Type: premis.Ingestion, Detail: "from " + safe.Name(a.name()), Objects: about}, agents...)
	a.draft.Technical.SetObjects(objects)
	return nil
}

// addChecks records who made the original, and how it was checked.
func (a *attempt) addChecks(original premis.Object) {
	about := []string{original.ID}
	if made := original.Application; !made.Date.IsZero() {
		kind, _, _ := strings.Cut(original.ID, "_")
		a.draft.AddEvent(premis.Event{Type: premis.Creation, Time: made.Date, Detail: "creation/" + kind + "_creation", Objects: about},
			aip.Software(cmp.Or(made.Name, "unknown crawler"), made.Version))
	}
	a.draft.AddEvent(premis.Event{Type: premis.Digest, Detail: "MD5 and SHA-256", Objects: about}, aip.ThisProgram())
	a.addFixityChecks(original)
	if a.scanned.WACZ != nil {
		a.addWACZCheck(original)
	}
	summary := a.scanned.Summary
	a.draft.AddEvent(premis.Event{
		Type: premis.Validation, Detail: "structure of every record, and the digests and CRCs that are present", Objects: about,
		Notes: premis.Notes{Text: []string{fmt.Sprintf("%d records were read.", summary.Records), summary.Checks()}, Findings: a.verdicts.validation},
	}, aip.ThisProgram())
}

func (a *attempt) originalObject() premis.Object {
	s := a.scanned
	layout := packages.LayoutOf(a.StoredName)
	id := layout.WARCObject
	if s.WACZ != nil {
		id = layout.WACZObject
	} else if s.Summary.Format == container.ARC || s.Summary.Format == container.Unknown && sip.IsARCName(a.StoredName) {
		id = layout.ARCObject
	}
	facts := aip.Facts{
		Records: s.Summary.Records, Captures: s.Captures, Payloads: s.Formats.Payloads, PayloadBytes: s.Formats.Bytes,
		Header: aip.HeaderOf(s.Summary.Info), Domains: map[string]int64{},
	}
	for domain, count := range s.Domains {
		facts.Domains[domain] = count.Count
	}
	object := a.object(id, s.Original, s.Layers)
	object.OriginalName = safe.Name(a.name())
	object.Properties = facts.Properties()
	object.Application = applicationOf(s.Summary.Info.Software)
	if s.WACZ != nil && s.WACZ.Software != "" {
		object.Application = applicationOf(s.WACZ.Software)
	}
	object.Application.Date = s.Summary.Info.Date
	if object.Application.Date.IsZero() {
		object.Application.Date = s.Summary.First
	}
	return object
}

func (a *attempt) object(id string, file store.File, layers []premis.Layer) premis.Object {
	return premis.Object{
		ID: id, Level: premis.LevelPreservation, LevelDate: a.draft.Now(),
		MD5: file.MD5, SHA256: file.SHA256, Size: file.Size, Layers: layers,
	}
}

var nameAndVersion = regexp.MustCompile(`^(.+?)[ /]+[vV]?(\d[^\s,;)]*)`)

// applicationOf splits "Heritrix/3.1.1 http://crawler.archive.org" and the like.
func applicationOf(software string) premis.Application {
	if match := nameAndVersion.FindStringSubmatch(software); match != nil {
		return premis.Application{Name: match[1], Version: match[2]}
	}
	return premis.Application{Name: software}
}

// addMigration records the migration, and returns the objects of the original and the WARC.
func (a *attempt) addMigration(original premis.Object) (arc, warc premis.Object) {
	migration := a.scanned.Migration
	arc = original
	warc = a.object(packages.LayoutOf(a.StoredName).WARCObject, migration.File, migration.Layers)
	warc.OriginalName = path.Base(migration.File.Path)
	warc.Application = premis.Application{Name: "ltp", Version: version.Number, Date: migration.Started}

	findings := a.verdicts.migration
	note := "Verified: read back with gowarc, every record equals the ARC's."
	switch {
	case finding.Has(findings, jobcode.MigrationFailed):
		note = "Not verified: the WARC does not read back as the original."
	case a.scanned.WACZ != nil && finding.HasError(a.scanned.Summary.Findings):
		note = "Partial: the WACZ is damaged. The WARC holds what could be read."
	case a.scanned.WACZ != nil: // it keeps its level, as it holds more than its records
		note = "Verified: the WARC was read back, and has every record of the WARCs in the WACZ."
	case finding.HasError(a.scanned.Summary.Findings):
		note = "Partial: the ARC is damaged. The WARC holds what could be read, and was read back with gowarc."
		partial := finding.Warnf(jobcode.MigrationPartial, "the ARC is damaged, so it was migrated as far as it could be read")
		findings = append(slices.Clone(findings), partial.In(a.name()))
	default:
		arc.Level = premis.LevelBit
	}
	event := a.draft.AddEvent(premis.Event{
		Type: premis.Migration, Time: migration.Started, Detail: "migration/WARC_creation",
		Notes: premis.Notes{Text: []string{note}, Findings: findings}, Objects: []string{arc.ID, warc.ID},
	}, aip.ThisProgram())
	arc.Relations = []premis.Relation{{Type: "migration", SubType: sourceOf, Object: warc.ID, Event: event}}
	warc.Relations = []premis.Relation{{Type: "migration", SubType: createdFrom, Object: arc.ID, Event: event}}
	return arc, warc
}
