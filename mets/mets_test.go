package mets

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"example.org/ltp/premis"
	"example.org/ltp/validate"
)

func reparse(t interface{ Fatal(...any) }, content []byte) *Document {
	document, err := Parse(bytes.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return document
}

func TestWhatIsWrittenReadsBackTheSame(t *testing.T) {
	text := rapid.StringOfN(rapid.RuneFrom([]rune("a ž<>&\"'%#?:\t\n]\\{")), 1, 12, -1)
	when := time.Date(2012, 9, 25, 14, 1, 11, 0, time.UTC)
	rapid.Check(t, func(t *rapid.T) {
		word := func() string { return text.Draw(t, "text") }
		offset := int64(7)
		type content struct {
			Header      Header
			Description Description
			Files       []File
			Members     []Member
			Objects     []premis.Object
			Events      []premis.Event
			Agents      []premis.Agent
		}
		want := content{
			Header: Header{ID: "id-1", Type: Harvest, Institution: word(), Created: when, Modified: when},
			Description: Description{
				Title: word(), OtherTitle: word(), Start: when, End: when.Add(time.Hour), Genre: word(), Frequency: word(),
				Abstract: word(), Notes: []Note{{Type: word(), Text: word()}}, Stem: word(), Hash: word(), Harvest: word(),
			},
			Files:   []File{{Group: Group{"LOGSGRP", "Logs", "LOG"}, Path: "data/" + word(), MIME: "text/plain", Size: 5, MD5: "ab", Created: when.Add(1)}},
			Members: []Member{{ID: "id-2", Name: word()}},
			Objects: []premis.Object{{
				ID: word(), OriginalName: word(), Level: premis.LevelBit, LevelDate: when.Truncate(24 * time.Hour), MD5: "ab", SHA256: "cd", Size: 5,
				Layers:      []premis.Layer{{{PUID: "x-fmt/266", Name: word()}, {PUID: "fmt/1", Name: word(), Version: word()}}, nil},
				Application: premis.Application{Name: word(), Version: word(), Date: when},
				Properties:  []premis.Property{{Type: word(), Value: word()}},
				Relations:   []premis.Relation{{Type: "migration", SubType: word(), Object: word(), Event: "EVT_001"}},
			}},
			Events: []premis.Event{{
				ID: "EVT_001", Type: premis.Validation, Time: when, Detail: word(), Outcome: premis.Failed,
				Agents: []premis.AgentLink{{ID: word(), Role: word()}}, Objects: []string{word()},
				Notes: premis.Notes{
					Text: []string{word()}, Signatures: []premis.Signatures{{Name: word(), Partial: true}}, Generated: []string{word()},
					Payloads: []premis.Count{{Key: word(), Name: word(), Count: 1, Bytes: 2}},
					Findings: []validate.Finding{{Code: "odd", Severity: "error", Message: word(), File: word(), Offset: &offset}},
				},
			}},
			Agents: []premis.Agent{{ID: word(), Name: word(), Type: "person", Note: word()}},
		}
		d := New(want.Header)
		d.SetDescription(want.Description)
		d.SetFiles(want.Files)
		d.SetMembers(want.Members)
		d.AddEvent(want.Events[0])
		d.AddAgent(want.Agents[0])
		d.AddAgent(want.Agents[0])
		d.SetObjects(want.Objects)

		read := reparse(t, d.Bytes())
		got := content{read.Header(), read.Description(), read.Files(), read.Members(), read.Objects(), read.Events(), read.Agents()}
		if diff := cmp.Diff(want, got); diff != "" || !bytes.Equal(read.Bytes(), d.Bytes()) {
			t.Fatalf("(-want +got):\n%s", diff)
		}
	})
}

func TestEditingKeepsWhatItDoesNotKnow(t *testing.T) {
	d := New(Header{ID: "id-1", Type: Container, Institution: "ABA001"})
	d.SetDescription(Description{Title: "old"})
	d.SetObjects([]premis.Object{{ID: "WARC_a", Layers: []premis.Layer{{{PUID: "fmt/289"}}}}})
	later := strings.NewReplacer(
		"</mods:mods>", "<mods:subject>kept</mods:subject></mods:mods>",
		"</premis:object>", "<premis:storage>kept</premis:storage></premis:object>",
		"</mets:mets>", "<mets:behaviorSec>kept</mets:behaviorSec></mets:mets>",
	).Replace(string(d.Bytes()))

	d = reparse(t, []byte(later))
	d.SetDescription(Description{Title: "new"})
	d.SetFormats("WARC_a", []premis.Layer{{{PUID: "fmt/1355"}}})
	d.SetMembers(nil)
	got := string(d.Bytes())
	if strings.Count(got, ">kept<") != 3 || strings.Contains(got, "fmt/289") || strings.Contains(got, ">old<") ||
		strings.Index(got, "structMap") > strings.Index(got, "behaviorSec") {
		t.Errorf("got:\n%s", got)
	}
}
