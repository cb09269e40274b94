package pronom

import (
	"slices"
	"strings"
)

// binaryFile is the content of a DROID binary signature file.
type binaryFile struct {
	version string
	formats []*formatRules
}

// formatLinks are the numeric IDs by which a FileFormat element refers to other elements.
type formatLinks struct{ signatures, outranks []string }

func readBinaryFile(r *xmlReader) *binaryFile {
	file := &binaryFile{version: r.attribute("Version")}
	if _, ok := parseOffset(file.version); !ok {
		r.fail("the Version of the signature file is %.40q, not a number", file.version)
	}
	signatures := map[string]signature{}
	puids := map[string]string{}
	var links []formatLinks
	for name := range r.children() {
		switch name {
		case "InternalSignatureCollection":
			r.each(func() {
				id := r.attribute("ID")
				signatures[id] = readSignature(r)
			}, "InternalSignature")
		case "FileFormatCollection":
			r.each(func() {
				puids[r.attribute("ID")] = r.attribute("PUID")
				format, ids := readFormat(r)
				file.formats = append(file.formats, format)
				links = append(links, ids)
			}, "FileFormat")
		}
	}
	if len(file.formats) == 0 {
		r.fail("the signature file lists no formats")
	}
	for i, format := range file.formats {
		for _, id := range links[i].signatures {
			if sig, known := signatures[id]; !known {
				r.fail("%.40q refers to signature %.40q, which the file does not hold", format.PUID, id)
			} else if len(sig) > 0 {
				format.signatures = append(format.signatures, sig)
			}
		}
		// Priority over a format that the file lacks has no effect.
		for _, id := range links[i].outranks {
			if puid, known := puids[id]; known && puid != format.PUID {
				format.outranks = append(format.outranks, puid)
			}
		}
	}
	return file
}

func readFormat(r *xmlReader) (*formatRules, formatLinks) {
	format := &formatRules{Format: Format{
		PUID:      r.attribute("PUID"),
		Name:      r.attribute("Name"),
		Version:   r.attribute("Version"),
		MIMETypes: lowerWords(strings.Split(r.attribute("MIMEType"), ",")),
	}}
	if format.PUID == "" {
		r.fail("a FileFormat has no PUID")
	}
	var links formatLinks
	for name := range r.children() {
		switch name {
		case "InternalSignatureID":
			links.signatures = append(links.signatures, r.content())
		case "HasPriorityOverFileFormatID":
			links.outranks = append(links.outranks, r.content())
		case "Extension":
			format.Extensions = append(format.Extensions, r.content())
		}
	}
	format.Extensions = lowerWords(format.Extensions)
	return format, links
}

// lowerWords trims and lowers words, and drops the empty and repeated ones.
func lowerWords(words []string) (clean []string) {
	for _, word := range words {
		word = strings.ToLower(strings.TrimSpace(word))
		if word != "" && !slices.Contains(clean, word) {
			clean = append(clean, word)
		}
	}
	return clean
}

// containerFile is the content of a DROID container signature file.
type containerFile struct {
	version    string
	signatures map[string][]containerSignature // by PUID
	triggers   map[string]containerKind
}

func readContainerFile(r *xmlReader) *containerFile {
	file := &containerFile{
		version:    r.attribute("signatureVersion"),
		signatures: map[string][]containerSignature{},
		triggers:   map[string]containerKind{},
	}
	byID := map[string][]containerSignature{}
	puids := map[string][]string{}
	for name := range r.children() {
		switch name {
		case "ContainerSignatures":
			r.each(func() {
				id := r.attribute("Id")
				byID[id] = append(byID[id], readContainerSignature(r))
			}, "ContainerSignature")
		case "FileFormatMappings":
			r.each(func() {
				id := r.attribute("signatureId")
				puids[id] = append(puids[id], r.attribute("Puid"))
			}, "FileFormatMapping")
		case "TriggerPuids":
			r.each(func() { file.triggers[r.attribute("Puid")] = readContainerKind(r) }, "TriggerPuid")
		}
	}
	for id, signatures := range byID {
		for _, puid := range puids[id] {
			file.signatures[puid] = append(file.signatures[puid], signatures...)
		}
	}
	if len(file.signatures) == 0 {
		r.fail("the container signature file maps no signature to a format")
	}
	return file
}

func readContainerKind(r *xmlReader) containerKind {
	kind := containerKind(strings.ToUpper(r.attribute("ContainerType")))
	if kind != kindZIP && kind != kindOLE2 && kind != kindGZIP {
		r.fail("unknown ContainerType %.40q", kind)
	}
	return kind
}

func readContainerSignature(r *xmlReader) containerSignature {
	sig := containerSignature{kind: readContainerKind(r)}
	r.each(func() {
		rule := readEntryRule(r)
		if sig.kind == kindGZIP {
			rule.path = gzipEntry
		}
		// Of two rules for one path, DROID keeps the last.
		sig.entries = slices.DeleteFunc(sig.entries, func(e entryRule) bool { return e.path == rule.path })
		sig.entries = append(sig.entries, rule)
	}, "Files", "File")
	if len(sig.entries) == 0 {
		r.fail("a ContainerSignature lists no files")
	}
	return sig
}

func readEntryRule(r *xmlReader) (rule entryRule) {
	for name := range r.children() {
		switch name {
		case "Path":
			rule.path = r.content()
		case "BinarySignatures":
			r.each(func() {
				if sig := readSignature(r); len(sig) > 0 {
					rule.signatures = append(rule.signatures, sig)
				}
			}, "InternalSignatureCollection", "InternalSignature")
		}
	}
	return rule
}
