package ingest

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"example.org/ltp/internal/content/wacz"
	"example.org/ltp/mets"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/premis"
)

// describeWACZ adds what a WACZ says of itself.
func describeWACZ(description *mets.Description, said *wacz.Summary) {
	description.OtherTitle = said.Title
	description.Abstract = said.Description
	description.Notes = []mets.Note{{Type: "title", Text: said.Title}} // notes are shown and searched
	if said.PageCount > 0 {
		description.Notes = append(description.Notes, mets.Note{Type: "pages", Text: strconv.FormatInt(said.PageCount, 10)})
	}
	for _, page := range said.Pages {
		description.Notes = append(description.Notes, mets.Note{Type: "page", Text: strings.TrimSpace(page.URL + " " + page.Title)})
	}
}

// addWACZCheck records how many of its own digests a WACZ was checked against.
func (a *attempt) addWACZCheck(original premis.Object) {
	said := a.scanned.WACZ
	note := fmt.Sprintf("The CRCs of %d files and %d digests from datapackage.json and datapackage-digest.json were checked.", said.Files, said.Digests)
	a.draft.AddEvent(premis.Event{
		Type: premis.FixityCheck, Detail: "the files of the WACZ against datapackage.json", Objects: []string{original.ID},
		Notes: premis.Notes{Text: []string{note}, Findings: a.verdicts.wacz},
	}, aip.ThisProgram())
}

// needsReadableCopy is for estimating the space. A file that cannot be read is left to the scan.
func (j Job) needsReadableCopy(ctx context.Context, path string) bool {
	if !wacz.HasName(path) {
		return false
	}
	file, err := openSource(ctx, j.FS, path)
	if err != nil {
		return false
	}
	defer file.Close()
	archive, err := wacz.Open(file)
	return err == nil && archive.NeedsCopy()
}
