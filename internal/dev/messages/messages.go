// Package messages reads gettext's catalogues, which hold text in many languages.
package messages

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"
)

// Read returns the distinct translations into a language below a folder such as /usr/share/locale.
// A tenth of them is kept apart, so that what is learnt from the others can be measured.
func Read(folder, language string) (learn, measure []string, err error) {
	paths, err := filepath.Glob(filepath.Join(folder, language, "LC_MESSAGES", "*.mo"))
	if err != nil {
		return nil, nil, err
	}
	var all []string
	for _, path := range paths {
		name := filepath.Base(path)
		if strings.HasPrefix(name, "iso_") && name != "iso_3166-1.mo" { // lists of foreign names
			continue
		}
		file, err := os.ReadFile(path)
		if err != nil {
			return nil, nil, err
		}
		all = append(all, translations(file)...)
	}
	slices.Sort(all)
	for _, text := range slices.Compact(all) {
		if crc32.ChecksumIEEE([]byte(text))%10 == 0 {
			measure = append(measure, text)
		} else {
			learn = append(learn, text)
		}
	}
	return learn, measure, nil
}

// translations returns those in UTF-8, without the catalogue's header and the marks of shortcut keys.
func translations(file []byte) (texts []string) {
	const magic, countAt, tableAt = "\xde\x12\x04\x95", 8, 16
	if !strings.HasPrefix(string(file), magic) {
		return nil
	}
	number := func(offset int) int { return int(binary.LittleEndian.Uint32(file[offset:])) }
	for i := 1; i < number(countAt); i++ {
		entry := number(tableAt) + 8*i
		text := string(file[number(entry+4):][:number(entry)])
		text, _, _ = strings.Cut(text, "\x00") // the plural forms
		if utf8.ValidString(text) {
			texts = append(texts, strings.ReplaceAll(text, "_", ""))
		}
	}
	return texts
}
