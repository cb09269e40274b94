package store

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestInventoryEncodingIsFixed(t *testing.T) {
	s := newSite(t)
	s.put(testID, files{"a&b/č": "one"}, files{"a&b/č": "two", "old": "one"})
	equal(t, "inventory", read(t, s.path(inventoryFile)), read(t, "testdata/inventory.json"))
}

func TestUnsafeInventoriesAreRefused(t *testing.T) {
	good := read(t, "testdata/inventory.json")
	for _, edit := range [][2]string{
		{"v1/content/a&b/č", "v1/content/../../../../etc/passwd"},
		{"v1/content/a&b/č", "/etc/passwd"},
		{"v1/content/a&b/č", "v1/inventory.json"},
		{"v1/content/a&b/č", "v3/content/a"},
		{"v1/content/a&b/č", "v2/content/a"},
		{`"old"`, `"../old"`},
		{`"old"`, `"/old"`},
		{`"old"`, `"a&b"`},
		{`"old"`, `"a&b/č"`},
		{`"v1": {`, `"v3": {`},
		{`"head": "v2"`, `"head": "v999999999"`},
		{"urn:uuid:6e", "urn:uuid:7e"},
		{`"sha256"`, `"sha512"`},
		{`"md5"`, `"sha1"`},
	} {
		if _, err := parseInventory([]byte(strings.ReplaceAll(good, edit[0], edit[1])), testID); err == nil {
			t.Errorf("accepted %s in place of %s", edit[1], edit[0])
		}
	}
}

func FuzzInventory(f *testing.F) {
	seed, err := os.ReadFile("testdata/inventory.json")
	check(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		inv, err := parseInventory(data, testID)
		if err != nil {
			return
		}
		for version := 1; version <= inv.head(); version++ {
			for logical, content := range inv.state(version) {
				if !filepath.IsLocal(logical) || !filepath.IsLocal(content) {
					t.Errorf("%q at %q leaves the object", logical, content)
				}
			}
		}
		again, err := parseInventory(inv.encode(), testID)
		if err != nil || !bytes.Equal(again.encode(), inv.encode()) {
			t.Errorf("the inventory does not survive encoding (%v)", err)
		}
	})
}
