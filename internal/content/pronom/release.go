// Package pronom identifies file formats by the signatures of the PRONOM registry.
//
//	release, err := pronom.Load("DROID_SignatureFile_V118.xml", "container-signature-20240501.xml")
//	matcher := release.NewMatcher(tempDir)
//	result, err := matcher.Identify(spool.Bytes(content), pronom.Hint{Name: "page.html"})
//
// docs/formats.md describes the rules.
package pronom

// Info says which release this is.
type Info struct {
	Name        string // "V118", or StarterName
	Description string // for PREMIS
	// Digest is the SHA-256, in hex, of the uncompressed binary file followed by the
	// container file, or of the starter set's notation.
	Digest        string
	BinaryFile    string // without its folder; empty for the starter set
	ContainerFile string // empty if there is none
}

// Release is a compiled set of signatures. It never changes and is safe for concurrent use.
type Release struct {
	info        Info
	formats     []*formatRules
	byPUID      map[string]*formatRules
	byExtension map[string][]*formatRules
	byMIME      map[string][]*formatRules
	binary      *binaryIndex
	containers  map[containerKind]*containerIndex
	triggers    map[string]containerKind
	patterns    int // how many distinct patterns there are
}

func newRelease(info Info, def definition) *Release {
	r := &Release{
		info:        info,
		formats:     def.formats,
		triggers:    def.triggers,
		byPUID:      make(map[string]*formatRules, len(def.formats)),
		byExtension: map[string][]*formatRules{},
		byMIME:      map[string][]*formatRules{},
		binary:      newBinaryIndex(),
		containers:  map[containerKind]*containerIndex{},
	}
	patterns := patternTable{}
	for _, format := range def.formats {
		r.byPUID[format.PUID] = format
		for _, extension := range format.Extensions {
			r.byExtension[extension] = append(r.byExtension[extension], format)
		}
		for _, mime := range format.MIMETypes {
			r.byMIME[mime] = append(r.byMIME[mime], format)
		}
		for _, sig := range format.signatures {
			patterns.prepare(sig)
			r.binary.add(candidate{format: format, signature: sig})
		}
		for _, sig := range format.containers {
			if r.containers[sig.kind] == nil {
				r.containers[sig.kind] = &containerIndex{byPath: map[string]*pathRules{}}
			}
			r.containers[sig.kind].add(format, sig, patterns)
		}
	}
	r.patterns = len(patterns)
	return r
}

// Info says which release this is.
func (r *Release) Info() Info { return r.info }

// Format describes the format with that PUID, if the release knows it.
func (r *Release) Format(puid string) (Format, bool) {
	if format, ok := r.byPUID[puid]; ok {
		return format.Format, true
	}
	return Format{}, false
}

// FormatCount is the number of formats in the release.
func (r *Release) FormatCount() int { return len(r.byPUID) }

// WithName returns the same release under another name, for telling apart two releases
// that have the same version number.
func (r *Release) WithName(name string) *Release {
	renamed := *r
	renamed.info.Name = name
	return &renamed
}
