package config

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func repositoryWith(t *testing.T, name, content string) (dir string) {
	t.Helper()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "LTP_") {
			t.Setenv(name, "")
		}
	}
	dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return dir
}

func load(t *testing.T, dir string) Settings {
	t.Helper()
	settings, err := Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

func wantFault(t *testing.T, err error, want string) {
	t.Helper()
	if _, is := errors.AsType[*Error](err); !is || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v, want %q and no secret", err, want)
	}
}

func TestDefaults(t *testing.T) {
	s := load(t, filepath.Join(repositoryWith(t, "other", ""), "none"))
	if s.Workers < 1 || s.AuditDays != 730 || s.Identifier != Builtin || s.Listen != "127.0.0.1:8080" || s.OAIPublic || s.Inbox != nil {
		t.Errorf("%+v", s)
	}
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	const text = `institution_name = "Národní knihovna České republiky"
read_limit = 2
oai_public = true
inbox = ["/data/sklizně", "../crawls"]
token_file = "token"

[formats."fmt/4"]
risk = "Žádný prohlížeč"
supported_until = 2030-12-31
`
	for name, saved := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "BOM": unicode.UTF8BOM, "UTF-16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "windows-1250": charmap.Windows1250,
	} {
		content, err := saved.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		dir := repositoryWith(t, FileName, content)
		want := load(t, t.TempDir())
		want.InstitutionName, want.ReadLimit, want.OAIPublic = "Národní knihovna České republiky", 2, true
		want.Inbox, want.TokenFile = []string{"/data/sklizně", filepath.Join(filepath.Dir(dir), "crawls")}, filepath.Join(dir, "token")
		want.Formats = map[string]FormatPolicy{"fmt/4": {Risk: "Žádný prohlížeč", SupportedUntil: &toml.LocalDate{Year: 2030, Month: 12, Day: 31}}}
		if diff := cmp.Diff(want, load(t, dir)); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestFaultsNameTheirPlaceAndCause(t *testing.T) {
	for line, want := range map[string]string{
		`wokers = 2`:                `line 2: there is no setting "wokers"`,
		`workers = "2"`:             "line 2: the value must be a whole number",
		`inbox = "/crawls"`:         "line 2: the value must be a list",
		`oai_public = "yes"`:        "line 2: the value must be true or false",
		"listen =\u00a0\":80\"":     `line 2: '\u00a0' cannot stand there`,
		"token = “secret”":          `line 2: '\u201c' cannot stand there`,
		`token = secret`:            "line 2",
		`token = "secret`:           "line 2",
		`workers = 0`:               "workers: must be 1 or more",
		`read_limit = nan`:          "read_limit: must be",
		`audit_days = -1`:           "audit_days: must be",
		`identifier = "droid"`:      `not "droid"`,
		`formats."fmt/4".rsk = "x"`: "formats.fmt/4.rsk",
	} {
		_, err := Load(repositoryWith(t, FileName, `database = "postgres://u:secret@db/ltp"`+"\n"+line+"\n"))
		wantFault(t, err, want)
	}
}

func TestVariablesOverrideTheFile(t *testing.T) {
	dir := repositoryWith(t, FileName, "workers = 2\nlisten = \":1\"\noai_public = true\ninbox = [\"a\"]\naudit_days = 9\ntoken = \"old\"\n")
	for name, value := range map[string]string{
		"LTP_WORKERS": " 3 ", "LTP_LISTEN": ":2", "LTP_OAI_PUBLIC": "false", "LTP_INBOX": "b:/c", "LTP_READ_LIMIT": "1.5", "LTP_TOKEN_FILE": "new",
	} {
		t.Setenv(name, value)
	}
	want := Settings{Workers: 3, Listen: ":2", Inbox: []string{"b", "/c"}, ReadLimit: 1.5, AuditDays: 9, ReplicaLagDays: 2, ReadTimeout: 600, TokenFile: "new", Identifier: Builtin, Siegfried: "sf"}
	if diff := cmp.Diff(want, load(t, dir)); diff != "" {
		t.Error(diff)
	}
	t.Setenv("LTP_WORKERS", "many")
	_, err := Load(dir)
	wantFault(t, err, `LTP_WORKERS: "many"`)
}

func TestServerToken(t *testing.T) {
	for _, content := range []string{"abc", "abc\n", "\ufeff abc\r\n\r\n", "\xff\xfea\x00b\x00c\x00\r\x00\n\x00"} {
		s := Settings{TokenFile: filepath.Join(repositoryWith(t, "token", content), "token")}
		if token, err := s.ServerToken(); token != "abc" || err != nil {
			t.Errorf("%q gives %q, %v", content, token, err)
		}
	}
	for _, content := range []string{"", "\n", "secret\nsecond line", "secret word", "secret-ž"} {
		_, err := (&Settings{TokenFile: filepath.Join(repositoryWith(t, "token", content), "token")}).ServerToken()
		wantFault(t, err, "must be one word")
	}
	_, err := (&Settings{TokenFile: filepath.Join(t.TempDir(), "none")}).ServerToken()
	wantFault(t, err, "token_file")
	if token, err := (&Settings{}).ServerToken(); token != "" || err != nil {
		t.Errorf("no setting gives %q, %v", token, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("workers = 2\n[formats.\"fmt/4\"]\nrisk =\u00a0\"x\"\nsupported_until = 2030-12-31"))
	f.Fuzz(func(t *testing.T, content []byte) {
		err := (&Settings{}).parse(FileName, content, "")
		if err != nil && !strings.HasPrefix(err.Error(), FileName) {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
