// Package typed reads values as people type them in flags, variables, settings and addresses.
package typed

import (
	"cmp"
	"fmt"
	"os"
	"os/user"
	"regexp"
	"strconv"
	"strings"
)

// Path expands a leading ~ or ~user, which a shell leaves alone after "=", in quotes and in files.
// A name that only begins with ~, such as "~old.csv", stays.
func Path(path string) (string, error) {
	if !strings.HasPrefix(path, "~") {
		return path, nil
	}
	name, _, isFolder := strings.Cut(path[1:], "/")
	home := homeOf(name)
	expanded := home + path[1+len(name):]
	switch {
	case exists(path) && (home == "" || !exists(expanded)):
		return path, nil // release 1.0.0 made folders called ~, and they may hold a repository
	case home != "":
		return expanded, nil
	case name != "" && !isFolder:
		return path, nil
	}
	return "", fmt.Errorf("the home folder ~%s is not known; write out the whole path", name)
}

func homeOf(name string) string {
	if home := os.Getenv("HOME"); name == "" && home != "" {
		return home
	}
	account, err := user.Current()
	if name != "" {
		account, err = user.Lookup(name)
	}
	if err != nil {
		return ""
	}
	return account.HomeDir
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// Version reads the number of a package's version, with or without the "v" of its folder.
func Version(text string) (int, error) {
	number, err := strconv.Atoi(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "v"))
	if err != nil {
		return 0, fmt.Errorf("%.40q is no version; write it like 2 or v2", text)
	}
	return number, nil
}

// A comma before three digits could part thousands, so it is not taken for a decimal one.
var rateForm = regexp.MustCompile(`^(\d+(?:\.\d+|,\d\d?)?)\s*(?:([kmgt]i?)b?|(b))?(?:/s|/sec)?$`)

// Rate reads a speed such as "200", "200MB" or "1.5 GiB/s", and returns it in MB/s.
func Rate(text string) (float64, error) {
	text = strings.TrimSpace(text)
	if plain, err := strconv.ParseFloat(text, 64); err == nil {
		return plain, nil
	}
	m := rateForm.FindStringSubmatch(strings.ToLower(text))
	if m == nil || strings.HasSuffix(text, "Mb/s") || strings.HasSuffix(text, "Gb/s") { // those are bits
		return 0, fmt.Errorf("%.40q is no speed in bytes; write it like 200, 200MB or 1.5GB, for each second", text)
	}
	number, err := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
	unit := map[string]float64{"b": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40}
	return number * unit[cmp.Or(m[2], m[3], "m")] / 1e6, err
}

// Switch reads true or false, also as yes and no or on and off.
func Switch(text string) (bool, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	return strconv.ParseBool(cmp.Or(map[string]string{"yes": "true", "on": "true", "no": "false", "off": "false"}[text], text))
}

// PUID gives a PRONOM identifier, or UNKNOWN, in the letter case in which it is stored.
// Identifiers of other registries stay as they are.
func PUID(text string) string {
	text = strings.TrimSpace(text)
	lower := strings.TrimPrefix(strings.ToLower(text), "info:pronom/")
	switch {
	case lower == "unknown":
		return "UNKNOWN"
	case strings.HasPrefix(lower, "fmt/"), strings.HasPrefix(lower, "x-fmt/"):
		return lower
	}
	return text
}

var uuidStart = regexp.MustCompile(`^(?i:urn:uuid:)?([0-9A-Fa-f-]+)$`)

// ContainerID gives a UUID, or the start of one, in small letters. Any other name stays as it is.
func ContainerID(name string) string {
	if m := uuidStart.FindStringSubmatch(name); m != nil {
		return strings.ToLower(m[1])
	}
	return name
}
