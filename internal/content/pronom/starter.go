package pronom

import (
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"strings"
	"sync"
)

// StarterName is the name of the built-in release.
const StarterName = "starter"

//go:embed starter.txt
var starterNotation string

var starter = sync.OnceValue(func() *Release {
	def, err := parseNotation(starterNotation)
	if err != nil {
		panic("pronom: starter.txt: " + err.Error())
	}
	return newRelease(Info{
		Name:        StarterName,
		Description: "ltp's built-in starter set: its own signatures for common web formats, using PRONOM's identifiers; not a PRONOM release",
		Digest:      fmt.Sprintf("%x", sha256.Sum256([]byte(starterNotation))),
	}, def)
})

// Starter returns the built-in signatures for the archive formats and the common formats of the web.
func Starter() *Release { return starter() }

// notation reads the format that the head of starter.txt explains.
type notation struct {
	formats []*formatRules
	names   map[string]string
}

func parseNotation(text string) (definition, error) {
	n := notation{names: map[string]string{}}
	for i, line := range strings.Split(text, "\n") {
		if err := n.readLine(strings.TrimSpace(line)); err != nil {
			return definition{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	triggers := map[string]containerKind{"x-fmt/263": kindZIP, "fmt/111": kindOLE2}
	return definition{formats: n.formats, triggers: triggers}, nil
}

func (n *notation) readLine(line string) (err error) {
	if line == "" || line[0] == '#' {
		return nil
	}
	if name, text, defines := strings.Cut(line, " = "); defines && line[0] == '$' {
		n.names[name], err = n.expand(text)
		return err
	}
	line, err = n.expand(line)
	keyword, rest, _ := strings.Cut(line, " ")
	switch {
	case err != nil:
		return err
	case strings.Contains(keyword, "fmt/"):
		fields := strings.Split(rest+"|||", "|")
		n.formats = append(n.formats, &formatRules{Format: Format{
			PUID: keyword, Name: strings.TrimSpace(fields[0]), Version: strings.TrimSpace(fields[1]),
			Extensions: strings.Fields(fields[2]), MIMETypes: strings.Fields(fields[3]),
		}})
		return nil
	case len(n.formats) == 0:
		return errors.New("a rule stands before the first format")
	}
	format := n.formats[len(n.formats)-1]
	switch keyword {
	case "over":
		format.outranks = append(format.outranks, strings.Fields(rest)...)
	case "zip", "ole2":
		var sig containerSignature
		sig, err = parseContainerRule(containerKind(strings.ToUpper(keyword)), rest)
		format.containers = append(format.containers, sig)
	default:
		var sig signature
		sig, err = parseRule(line)
		format.signatures = append(format.signatures, sig)
	}
	return err
}

// expand replaces each word that starts with $ by what it was defined as.
func (n *notation) expand(text string) (string, error) {
	words := strings.Split(text, " ")
	for i, word := range words {
		if strings.HasPrefix(word, "$") {
			words[i] = n.names[word]
			if words[i] == "" {
				return "", fmt.Errorf("%s is not defined", word)
			}
		}
	}
	return strings.Join(words, " "), nil
}

func parseRule(text string) (sig signature, err error) {
	for part := range strings.SplitSeq(text, " and ") {
		keyword, rest, _ := strings.Cut(strings.TrimSpace(part), " ")
		ref, known := map[string]reference{"start": fromStart, "end": fromEnd, "any": anywhere}[keyword]
		if !known {
			return nil, fmt.Errorf("unknown keyword %q", keyword)
		}
		e, err := parseExpression(rest)
		if err != nil {
			return nil, err
		}
		sig = append(sig, e.sequence(ref))
	}
	return sig, nil
}

func parseContainerRule(kind containerKind, text string) (containerSignature, error) {
	result := containerSignature{kind: kind}
	for part := range strings.SplitSeq(text, " plus ") {
		path, content, tested := strings.Cut(part, ": ")
		rule := entryRule{path: strings.TrimSpace(path)}
		if tested {
			sig, err := parseRule(content)
			if err != nil {
				return result, err
			}
			rule.signatures = []signature{sig}
		}
		result.entries = append(result.entries, rule)
	}
	return result, nil
}
