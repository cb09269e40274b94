package pipeline

import (
	"cmp"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/text"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/version"
	"example.org/ltp/mets"
	"example.org/ltp/premis"
)

// The subtypes of the derivation between an ARC and its WARC.
const (
	createdFrom = "created from"
	sourceOf    = "source of"
)

// verdicts are the findings of a container's checks, by the event that records them.
type verdicts struct {
	fixity, validation, migration, identification, text []finding.Finding
}

func (v verdicts) all() []finding.Finding {
	return asText(slices.Concat(v.fixity, v.validation, v.migration, v.identification, v.text))
}

// assemble describes a scanned container in MODS and PREMIS.
func (s *scan) assemble(c catalog.Container, checks verdicts) {
	v := s.version
	description := mets.Description{Title: c.StoredName, Harvest: c.Harvest, Start: s.summary.First, End: s.summary.Last}
	if name := s.summary.Info.Filename; name != c.StoredName {
		description.OtherTitle = name
	}
	v.aip.DescribeContainer(description)

	original := s.originalObject(c)
	objects := []premis.Object{original}
	about := []string{original.ID}
	if created := original.Application.Date; !created.IsZero() {
		kind, _, _ := strings.Cut(original.ID, "_")
		v.addEvent(premis.Event{Type: premis.Creation, Time: created, Detail: "creation/" + kind + "_creation", Objects: about},
			software(cmp.Or(original.Application.Name, "unknown crawler"), original.Application.Version))
	}
	v.addEvent(premis.Event{Type: premis.Digest, Detail: "MD5 and SHA-256", Objects: about}, thisProgram())
	if c.Source.ListedMD5 != "" {
		v.addEvent(premis.Event{
			Type: premis.FixityCheck, Detail: "MD5 against harvest.xml", Notes: premis.Notes{Findings: checks.fixity}, Objects: about,
		}, thisProgram())
	}
	v.addEvent(premis.Event{
		Type: premis.Validation, Detail: "structure and digests of every record", Objects: about,
		Notes: premis.Notes{Text: []string{fmt.Sprintf("%d records were read.", s.summary.Records)}, Findings: checks.validation},
	}, thisProgram())
	if s.migration != nil {
		objects = s.addMigration(original, checks.migration)
		about = append(about, s.layout.WARCObject)
	}
	v.addIdentification(s.payloads.engine, false, objects, s.formats, premis.Notes{Findings: checks.identification})
	if s.payloads.text != nil {
		v.addTextEvent(s.payloads.text, checks.text, about[len(about)-1])
	}

	agents := []participant{thisProgram(), v.institution()}
	if c.Decision != nil {
		v.addDecision(*c.Decision, c.File(), about[:1], nil)
		agents = append(agents, person(c.Decision.By))
	}
	v.addEvent(premis.Event{Type: premis.Ingestion, Detail: "from " + safe.Name(s.file), Objects: about}, agents...)
	v.aip.Technical.SetObjects(objects)
}

func (s *scan) originalObject(c catalog.Container) premis.Object {
	info := s.summary.Info
	id := s.layout.WARCObject
	if s.summary.Format == container.ARC || s.summary.Format == container.Unknown && isARCName(c.StoredName) {
		id = s.layout.ARCObject
	}
	known := facts{
		records: s.summary.Records, captures: s.captures, payloads: s.formats.payloads, payloadBytes: s.formats.bytes,
		header: headerOf(info), domains: map[string]int64{},
	}
	for domain, count := range s.domains {
		known.domains[domain] = count.Count
	}
	object := s.object(id, s.original, s.layers)
	object.OriginalName, object.Properties = safe.Name(s.file), known.properties()
	object.Application = applicationOf(info.Software)
	if object.Application.Date = info.Date; info.Date.IsZero() {
		object.Application.Date = s.summary.First
	}
	return object
}

func (s *scan) object(id string, file store.File, layers []premis.Layer) premis.Object {
	return premis.Object{
		ID: id, Level: premis.LevelPreservation, LevelDate: s.version.archive.now(),
		MD5: file.MD5, SHA256: file.SHA256, Size: file.Size, Layers: layers,
	}
}

func headerOf(info container.Info) catalog.Header {
	return catalog.Header{
		RecordID: info.RecordID, Date: info.Date, BlockLength: info.BlockLength, Software: info.Software, Hostname: info.Hostname,
		IP: info.IP, Format: info.Format, ConformsTo: info.ConformsTo, Operator: info.Operator, Publisher: info.Publisher,
		Audience: info.Audience, IsPartOf: info.IsPartOf, Description: info.Description, Robots: info.Robots,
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

// addMigration records the migration and returns the objects of the ARC and the WARC.
func (s *scan) addMigration(arc premis.Object, findings []finding.Finding) []premis.Object {
	warc := s.object(s.layout.WARCObject, s.migration.warc.File(), s.migrationLayers)
	warc.OriginalName = path.Base(s.layout.Migration)
	warc.Application = premis.Application{Name: "ltp", Version: version.Number, Date: s.migration.started}

	note := "Verified: read back with gowarc, every record equals the ARC's."
	switch {
	case slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Code == codeMigrationFailed }):
		note = "Not verified: the WARC does not read back as the ARC."
	case finding.HasError(s.summary.Findings):
		note = "Partial: the ARC is damaged. The WARC holds what could be read, and was read back with gowarc."
		findings = append(slices.Clone(findings), finding.Warnf(codeMigrationPartial, "the ARC is damaged, so it was migrated as far as it could be read").In(s.file))
	default:
		arc.Level = premis.LevelBit
	}
	event := s.version.addEvent(premis.Event{
		Type: premis.Migration, Time: s.migration.started, Detail: "migration/WARC_creation",
		Notes: premis.Notes{Text: []string{note}, Findings: findings}, Objects: []string{arc.ID, warc.ID},
	}, thisProgram())
	arc.Relations = []premis.Relation{{Type: "migration", SubType: sourceOf, Object: warc.ID, Event: event}}
	warc.Relations = []premis.Relation{{Type: "migration", SubType: createdFrom, Object: arc.ID, Event: event}}
	return []premis.Object{arc, warc}
}

// addIdentification records the formats of the objects and the counts of their payloads. The event
// repeats the objects' formats, so that they stay on record when a later one replaces them.
func (v *nextVersion) addIdentification(e engine, partial bool, objects []premis.Object, list *formatList, notes premis.Notes) {
	event := premis.Event{Type: premis.Identification, Detail: "the container and every payload", Notes: notes}
	signatures := e.signatures()
	if signatures.Partial = partial; partial {
		event.Detail = "partial: the container, and the payloads that the release's changes can affect"
	}
	files := counter{}
	for _, object := range objects {
		event.Objects = append(event.Objects, object.ID)
		for _, format := range slices.Concat(object.Layers...) {
			files.add(format.PUID, object.Size)
		}
	}
	named := func(counts []premis.Count) []premis.Count {
		for i := range counts {
			counts[i].Name = formatName(e.format(counts[i].Key))
		}
		return counts
	}
	event.Notes.Signatures = []premis.Signatures{signatures}
	event.Notes.Files, event.Notes.Payloads, event.Notes.Unknown = named(files.sorted()), named(list.formats.sorted()), list.unknown.sorted()
	v.addEvent(event, thisProgram(), e.agent())
}

func (v *nextVersion) addTextEvent(extractor *text.Extractor, findings []finding.Finding, object string) {
	v.addEvent(premis.Event{
		Type: premis.Creation, Detail: "creation/TXT_creation", Objects: []string{object},
		Notes: premis.Notes{Text: []string{fmt.Sprintf("Text was extracted from %d documents.", extractor.Documents())}, Findings: findings},
	}, thisProgram())
}

// addDecision records a person's decision on a file, with the findings that called for it.
func (v *nextVersion) addDecision(decision journal.Decision, file string, objects []string, findings []finding.Finding) {
	event := premis.Event{
		Type: premis.Appraisal, Time: decision.Time, Detail: decisionDetail(decision, file), Outcome: premis.OK,
		Notes: premis.Notes{Findings: findings}, Objects: objects,
	}
	if decision.Reason != "" {
		event.Notes.Text = []string{"Reason: " + decision.Reason}
	}
	v.addEvent(event, person(decision.By))
}

func decisionDetail(decision journal.Decision, file string) string {
	return string(decision.Action) + " " + file
}
