package wacz

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/usertext"
)

const (
	pagesName = "pages/pages.jsonl"
	maxPages  = 100
	// A line may hold all the text of its page.
	maxPageBytes = 8 << 20
	maxTextBytes = 4 << 10
)

// Page is a start page of the crawl.
type Page struct{ URL, Title string }

func (w *walk) readPages(content io.Reader, name string) {
	lines := bufio.NewScanner(usertext.NewRawReader(content))
	lines.Buffer(nil, maxPageBytes)
	number := 1
	for ; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		var page Page
		line, err := usertext.Decode(lines.Bytes())
		if err == nil {
			err = json.Unmarshal([]byte(line), &page)
		}
		if err != nil {
			w.note(name, finding.Warnf(CodeNotRead, "line %d is left out of the description: %v", number, err))
		} else if page.URL != "" {
			w.addPage(page)
		}
	}
	if err := lines.Err(); err != nil {
		w.note(name, finding.Warnf(CodeNotRead, "the pages from line %d on are left out of the description: %v", number, err))
	}
}

func (w *walk) addPage(page Page) {
	w.summary.PageCount++
	if len(w.summary.Pages) < maxPages {
		w.summary.Pages = append(w.summary.Pages, Page{URL: shortened(page.URL), Title: shortened(page.Title)})
	}
}

func shortened(text string) string {
	if len(text) <= maxTextBytes {
		return strings.TrimSpace(text)
	}
	return strings.ToValidUTF8(text[:maxTextBytes], "") + "…"
}
