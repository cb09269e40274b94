package siegfried

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/ltp/internal/content/pronom"
)

// report is the output of `sf -json`.
type report struct {
	Version     string `json:"siegfried"`
	Signature   string `json:"signature"`
	Created     string `json:"created"`
	Identifiers []struct {
		Name    string `json:"name"`
		Details string `json:"details"`
	} `json:"identifiers"`
	Files []fileReport `json:"files"`

	info      Info
	namespace string // the name of the PRONOM identifier; a signature file may hold others too
}

type fileReport struct {
	Name    string  `json:"filename"`
	Errors  string  `json:"errors"`
	Matches []match `json:"matches"`
}

type match struct {
	Namespace string `json:"ns"`
	ID        string `json:"id"`
	Format    string `json:"format"`
	Version   string `json:"version"`
	MIME      string `json:"mime"`
	Basis     string `json:"basis"`
	Warning   string `json:"warning"`
}

func parseReport(output []byte) (*report, error) {
	var r report
	if err := json.Unmarshal(output, &r); err != nil || r.Version == "" {
		return nil, fmt.Errorf("the answer is not siegfried's JSON: %.80q", output)
	}
	for _, identifier := range r.Identifiers {
		if identifier.Name == "pronom" || strings.HasPrefix(identifier.Details, "DROID_SignatureFile") {
			r.info = Info{r.Version, r.Signature, r.Created, identifier.Details}
			r.namespace = identifier.Name
			return &r, nil
		}
	}
	return nil, errors.New("siegfried's signature file holds no PRONOM identifier")
}

// result translates what sf says of one file. It fails if sf did not get as far as an answer.
func (t *Tool) result(file fileReport, namespace string) (pronom.Result, error) {
	result := pronom.Result{Basis: pronom.BasisNone}
	answered := false
	for _, m := range file.Matches {
		if m.Namespace != namespace {
			continue
		}
		answered = true
		if m.ID == "UNKNOWN" || m.ID == "" {
			continue
		}
		t.remember(m)
		if len(result.PUIDs) == 0 { // the best match comes first
			result.Basis = basisOf(m.Basis)
		}
		result.PUIDs = append(result.PUIDs, m.ID)
		result.ExtensionMismatch = result.ExtensionMismatch || strings.Contains(m.Warning, "extension mismatch")
	}
	if !answered {
		return result, fmt.Errorf("siegfried's answer has no result for %s: %.300q", file.Name, file.Errors)
	}
	slices.Sort(result.PUIDs)
	result.PUIDs = slices.Compact(result.PUIDs)
	if file.Errors != "" && file.Errors != "empty source" {
		result.Problem = fmt.Sprintf("siegfried reports %.300q", file.Errors)
	}
	return result, nil
}

// basisOf picks the strongest evidence from a text such as "extension match gif; byte match at 0, 6".
func basisOf(text string) pronom.Basis {
	for _, basis := range []pronom.Basis{pronom.BasisContainer, pronom.BasisByte, pronom.BasisText, pronom.BasisExtension, pronom.BasisMIME} {
		if strings.Contains("; "+strings.ToLower(text), "; "+string(basis)+" ") {
			return basis
		}
	}
	return pronom.BasisNone
}
