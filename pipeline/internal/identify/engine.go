// Package identify names formats by PRONOM, with the built-in matcher or an installed siegfried.
package identify

import (
	"slices"
	"strings"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/siegfried"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/premis"
)

// Engine is what names formats: the built-in matcher with a release, or siegfried.
type Engine struct {
	Release *pronom.Release
	// Tool is nil unless siegfried was chosen.
	Tool *siegfried.Tool
}

// Signatures names the release, or siegfried and its version.
func (e Engine) Signatures() premis.Signatures {
	if e.Tool != nil {
		return premis.Signatures{Name: e.Tool.Info().Name(), Digest: e.Tool.Info().Digest()}
	}
	return premis.Signatures{Name: e.Release.Info().Name, Digest: e.Release.Info().Digest}
}

func (e Engine) agent() aip.Participant {
	signatures := e.Signatures()
	agent := premis.Agent{ID: strings.ReplaceAll(signatures.Name, " ", "-") + "-" + signatures.Digest[:12], Type: "software"}
	if e.Tool != nil {
		agent.Name = signatures.Name
		agent.Note = e.Tool.Info().Description()
		return aip.Participant{Agent: agent, Role: "software"}
	}
	agent.Name = e.Release.Info().Description
	agent.Note = "SHA-256 " + signatures.Digest
	return aip.Participant{Agent: agent, Role: "signatures"}
}

// Format returns the registry's entry for a PUID.
func (e Engine) Format(puid string) pronom.Format {
	describe := e.Release.Format
	if e.Tool != nil {
		describe = e.Tool.Format
	}
	format, _ := describe(puid)
	format.PUID = puid
	return format
}

// FormatName gives a format's name with its version.
func FormatName(format pronom.Format) string {
	return strings.TrimSpace(format.Name + " " + format.Version)
}

// Outcome is what an identification found in one package.
type Outcome struct {
	// Objects are the container files, with their layers.
	Objects  []premis.Object
	Payloads *aip.FormatList
	// Partial says that only some payloads were read.
	Partial bool
	Notes   premis.Notes
}

// AddEvent records an identification in a draft. The event repeats the objects' formats, so that
// they stay on record when a later one replaces them.
func (e Engine) AddEvent(draft *aip.Draft, found Outcome) {
	event := premis.Event{Type: premis.Identification, Detail: "the container and every payload", Notes: found.Notes}
	signatures := e.Signatures()
	signatures.Partial = found.Partial
	if found.Partial {
		event.Detail = "partial: the container, and the payloads that the release's changes can affect"
	}
	files := aip.Counter{}
	for _, object := range found.Objects {
		event.Objects = append(event.Objects, object.ID)
		for _, format := range slices.Concat(object.Layers...) {
			files.Add(format.PUID, object.Size)
		}
	}
	event.Notes.Signatures = []premis.Signatures{signatures}
	event.Notes.Files = e.named(files.Sorted())
	event.Notes.Payloads = e.named(found.Payloads.Formats.Sorted())
	event.Notes.Unknown = found.Payloads.Unknown.Sorted()
	event.Notes.Totals = []premis.Count{
		{Key: premis.AllPayloads, Count: found.Payloads.Payloads, Bytes: found.Payloads.Bytes},
		{Key: premis.EmptyPayloads, Count: found.Payloads.Empty},
	}
	event.Notes.Mismatches = slices.DeleteFunc(found.Payloads.Declared.Sorted(), e.typeAgrees)
	draft.AddEvent(event, aip.ThisProgram(), e.agent())
}

// typeAgrees judges a count of FormatList.Declared.
func (e Engine) typeAgrees(count premis.Count) bool {
	declared, puids, _ := strings.Cut(count.Key, " ")
	var formats []pronom.Format
	for puid := range strings.SplitSeq(puids, ",") {
		formats = append(formats, e.Format(puid))
	}
	return !pronom.Contradicts(declared, formats)
}

func (e Engine) named(counts []premis.Count) []premis.Count {
	for i := range counts {
		counts[i].Name = FormatName(e.Format(counts[i].Key))
	}
	return counts
}
