// Package config reads a repository's settings: ltp.toml, overridden by LTP_* variables.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"example.org/ltp/internal/typed"
	"example.org/ltp/internal/usertext"
)

// FileName is the name of the settings file in a repository.
const FileName = "ltp.toml"

// Settings are all that ltp.toml can hold. The variable for a key is LTP_ and the key in capitals.
type Settings struct {
	InstitutionName string `toml:"institution_name"`
	InstitutionCode string `toml:"institution_code"`
	Workers         int    `toml:"workers"`
	Database        string `toml:"database"`
	// ReadLimit caps the reading of containers, in MB/s for the whole process; 0 means none.
	ReadLimit float64 `toml:"read_limit"`
	// Encoding is that of the files that people save, where they are not Unicode.
	Encoding string `toml:"encoding"`

	Identifier      string `toml:"identifier"`
	Siegfried       string `toml:"siegfried"`
	SignaturesURL   string `toml:"signatures_url"`
	BibliographyURL string `toml:"catalogue_url"`
	BibliographySet string `toml:"catalogue_set"`

	Replicas  []string `toml:"replicas"`
	AuditDays int      `toml:"audit_days"`
	// ReplicaLagDays is how long a replica may be behind before that needs a person.
	ReplicaLagDays int `toml:"replica_lag_days"`
	// ReadTimeout is how many seconds one read may take before it counts as failed.
	ReadTimeout int `toml:"read_timeout"`
	// ContainerFormats lists the PUIDs of the containers that ingest accepts; empty means all.
	ContainerFormats []string `toml:"container_formats"`
	// Formats is the format policy, by PUID.
	Formats map[string]FormatPolicy `toml:"formats"`

	Listen       string   `toml:"listen"`
	AllowedHosts []string `toml:"allowed_hosts"`
	Token        string   `toml:"token"`
	TokenFile    string   `toml:"token_file"`
	TLSCert      string   `toml:"tls_cert"`
	TLSKey       string   `toml:"tls_key"`
	// Inbox lists the folders whose subfolders the console offers for ingest.
	Inbox []string `toml:"inbox"`
	// OAIPublic opens /oai to those who have no token.
	OAIPublic   bool   `toml:"oai_public"`
	OAIName     string `toml:"oai_name"`
	OAIEmail    string `toml:"oai_email"`
	OAIURL      string `toml:"oai_url"`
	OAIPageSize int    `toml:"oai_page_size"`
}

// FormatPolicy is what the archive has decided about one format.
type FormatPolicy struct {
	Risk           string          `toml:"risk"`
	SupportedUntil *toml.LocalDate `toml:"supported_until"`
}

// The values of Identifier.
const (
	Builtin   = "builtin"
	Siegfried = "siegfried"
)

// Error is a fault in the settings.
type Error struct{ Place, Cause string }

func (e *Error) Error() string { return e.Place + ": " + e.Cause }

// Load returns the settings of the repository in dir, which need not exist.
func Load(dir string) (Settings, error) { return LoadAs(dir, "") }

// LoadAs is Load with an encoding for the file, in case that its bytes leave doubt and it names none.
func LoadAs(dir string, encoding usertext.Encoding) (Settings, error) {
	settings := Settings{
		Workers: runtime.GOMAXPROCS(0), Identifier: Builtin, Siegfried: "sf",
		AuditDays: 730, ReplicaLagDays: 2, ReadTimeout: 600, Listen: "127.0.0.1:8080",
	}
	path := filepath.Join(dir, FileName)
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return settings, err
	}
	if err := settings.parse(path, content, cmp.Or(namedEncoding(content), encoding, usertext.Encoding(os.Getenv("LTP_ENCODING")))); err != nil {
		return settings, err
	}
	if err := settings.expandHome(); err != nil {
		return settings, err
	}
	settings.resolvePaths(dir)
	if err := settings.readEnvironment(); err != nil {
		return settings, err
	}
	if err := settings.normalise(); err != nil {
		return settings, err
	}
	return settings, settings.Check()
}

var encodingKey = regexp.MustCompile(`(?m)(?:^|\r)[ \t]*encoding[ \t]*=[ \t]*["']([^"']*)`)

// namedEncoding finds the setting before the file is decoded.
func namedEncoding(content []byte) usertext.Encoding {
	if m := encodingKey.FindSubmatch(content); m != nil {
		return usertext.Encoding(m[1])
	}
	return ""
}

// parse never quotes the file, which may hold a password.
func (s *Settings) parse(path string, content []byte, encoding usertext.Encoding) error {
	text, err := usertext.Decoder{Fallback: encoding}.Decode(content)
	if bad, is := errors.AsType[*usertext.EncodingError](err); is {
		return &Error{
			Place: fmt.Sprintf("%s, line %d", path, bad.Line),
			Cause: bad.UnquotedCause() + `; save the file as UTF-8, or name its encoding in a first line such as encoding = "windows-1252"`,
		}
	}
	file := struct {
		*Settings
		ReadLimit rate `toml:"read_limit"`
	}{Settings: s}
	err = toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(&file)
	s.ReadLimit = file.ReadLimit.megabytes
	place := func(fault *toml.DecodeError) string {
		line, _ := fault.Position()
		return fmt.Sprintf("%s, line %d", path, line)
	}
	if unknown, is := errors.AsType[*toml.StrictMissingError](err); is {
		fault := &unknown.Errors[0]
		return &Error{Place: place(fault), Cause: fmt.Sprintf("there is no setting %q; docs/settings.md lists them", strings.Join(fault.Key(), "."))}
	}
	if fault, is := errors.AsType[*toml.DecodeError](err); is {
		return &Error{Place: place(fault), Cause: explain(fault, text)}
	}
	if err != nil {
		return &Error{Place: path, Cause: err.Error()}
	}
	return nil
}

// wrongType finds the Go type in the parser's complaint about a value.
var wrongType = regexp.MustCompile(`^toml: cannot decode TOML .* of type (\S+)$`)

// explain words the faults that people make most, where the parser speaks of Go types and bytes.
func explain(fault *toml.DecodeError, text string) string {
	wanted := map[string]string{
		"string": "text in quotes", "int": "a whole number without quotes", "float64": "a number without quotes, such as 1.5",
		"bool": "true or false without quotes", "[]string": `a list such as ["one", "two"]`,
	}
	if match := wrongType.FindStringSubmatch(fault.Error()); match != nil && wanted[match[1]] != "" {
		return "the value must be " + wanted[match[1]]
	}
	line, column := fault.Position()
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) && column >= 1 && column <= len(lines[line-1]) {
		if r, _ := utf8.DecodeRuneInString(lines[line-1][column-1:]); r > unicode.MaxASCII {
			return fmt.Sprintf("%+q cannot stand there; type plain spaces and straight quotes, not those of a word processor", r)
		}
	}
	return strings.TrimPrefix(fault.Error(), "toml: ") + "; correct that line"
}

// resolvePaths makes the server's paths in the file relative to the file, and not to wherever ltp is started.
func (s *Settings) resolvePaths(dir string) {
	for _, path := range s.serverPaths() {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
}

func (s *Settings) readEnvironment() error {
	if strings.TrimSpace(os.Getenv("LTP_TOKEN_FILE")) != "" {
		s.Token = "" // either variable overrides either key
	}
	for field, value := range reflect.ValueOf(s).Elem().Fields() {
		variable := "LTP_" + strings.ToUpper(field.Tag.Get("toml"))
		text := strings.TrimSpace(os.Getenv(variable))
		if text == "" {
			continue
		}
		var err error
		switch target := value.Addr().Interface().(type) {
		case *string:
			*target = text
		case *[]string:
			*target = filepath.SplitList(text)
		case *int:
			*target, err = strconv.Atoi(text)
		case *float64:
			*target, err = typed.Rate(text)
		case *bool:
			*target, err = typed.Switch(text)
		}
		if err != nil {
			return &Error{Place: variable, Cause: fmt.Sprintf("%q is no valid %s; correct or unset it", text, field.Type)}
		}
	}
	return nil
}

// Check reports a value that is out of range.
func (s *Settings) Check() error {
	encodingFault := usertext.Encoding(s.Encoding).Check()
	switch {
	case s.Workers < 1:
		return &Error{Place: "workers", Cause: "must be 1 or more"}
	case s.ReadLimit < 0 || math.IsNaN(s.ReadLimit):
		return &Error{Place: "read_limit", Cause: "must be a number of MB/s, or 0 for no limit"}
	case s.AuditDays < 1:
		return &Error{Place: "audit_days", Cause: "must be 1 or more"}
	case s.ReplicaLagDays < 1:
		return &Error{Place: "replica_lag_days", Cause: "must be 1 or more"}
	case s.ReadTimeout < 1:
		return &Error{Place: "read_timeout", Cause: "must be 1 or more seconds"}
	case encodingFault != nil:
		return &Error{Place: "encoding", Cause: encodingFault.Error()}
	case s.Identifier != Builtin && s.Identifier != Siegfried:
		return &Error{Place: "identifier", Cause: fmt.Sprintf("must be %q or %q, not %q", Builtin, Siegfried, s.Identifier)}
	}
	return nil
}
