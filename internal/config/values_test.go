package config

import (
	"slices"
	"testing"
)

func TestValuesAsPeopleTypeThem(t *testing.T) {
	dir := repositoryWith(t, FileName, `container_formats = ["FMT/1355"]
replicas = ["~/copy"]
tls_key = "~/key"
siegfried = "~/bin/sf"
identifier = "Siegfried"
`)
	t.Setenv("HOME", "/home/curator")
	t.Setenv("LTP_INBOX", "~/in:/b")
	t.Setenv("LTP_OAI_PUBLIC", "Yes")
	t.Setenv("LTP_WORKERS", "010")
	s := load(t, dir)
	got := slices.Concat(s.ContainerFormats, s.Replicas, s.Inbox, []string{s.TLSKey, s.Siegfried, s.Identifier})
	want := []string{"fmt/1355", "/home/curator/copy", "/home/curator/in", "/b", "/home/curator/key", "/home/curator/bin/sf", Siegfried}
	if !slices.Equal(got, want) || !s.OAIPublic || s.Workers != 10 {
		t.Errorf("got %+v", s)
	}
	for value, want := range map[string]float64{`"1.5 GB"`: 1500, "200": 200, "1_000": 1000, "0.5": 0.5} {
		if s := load(t, repositoryWith(t, FileName, "read_limit = "+value)); s.ReadLimit != want {
			t.Errorf("%s gives %v", value, s.ReadLimit)
		}
	}
	_, err := Load(repositoryWith(t, FileName, "\nread_limit = \"fast\""))
	wantFault(t, err, `line 2: "fast" is no speed`)
}

func TestFileInAnotherCodePage(t *testing.T) {
	const french = "institution_name = \"M\xe9diath\xe8que\"\n"
	_, err := Load(repositoryWith(t, FileName, french))
	wantFault(t, err, "line 1: cannot tell the encoding: a word in windows-1250 is another in windows-1252")
	_, err = Load(repositoryWith(t, FileName, `encoding = "western"`))
	wantFault(t, err, `"western" is no known encoding`)

	named := load(t, repositoryWith(t, FileName, french+`encoding = "cp1252"`))
	frenchDir := repositoryWith(t, FileName, french)
	czechDir := repositoryWith(t, FileName, "institution_name = \"M\xecsto\"")
	t.Setenv("LTP_ENCODING", "latin1")
	byVariable := load(t, frenchDir)
	czech := load(t, czechDir)
	if got := named.InstitutionName + byVariable.InstitutionName + czech.InstitutionName; got != "MédiathèqueMédiathèqueMěsto" {
		t.Error(got)
	}
}
