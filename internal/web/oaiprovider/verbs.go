package oaiprovider

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/pipeline/report"
)

func (p *provider) identify(ctx context.Context, body *etree.Element, baseURL string) error {
	oldest, err := p.queries.Changes(ctx, catalog.ChangeFilter{Limit: 1})
	if err != nil {
		return err
	}
	var earliest time.Time
	if len(oldest) > 0 {
		earliest = oldest[0].Changed
	}
	add(body, "repositoryName", p.Name)
	add(body, "baseURL", baseURL)
	add(body, "protocolVersion", "2.0")
	add(body, "adminEmail", p.AdminEmail)
	add(body, "earliestDatestamp", datestamp(earliest))
	add(body, "deletedRecord", "no")
	add(body, "granularity", "YYYY-MM-DDThh:mm:ssZ")
	return nil
}

func (p *provider) listFormats(ctx context.Context, body *etree.Element, req request) error {
	if req.identifier != "" {
		if _, err := p.find(ctx, req.identifier, noMetadataFormats); err != nil {
			return err
		}
	}
	for _, format := range formats() {
		element := add(body, "metadataFormat", "")
		add(element, "metadataPrefix", format.prefix)
		add(element, "schema", format.schema)
		add(element, "metadataNamespace", format.namespace)
	}
	return nil
}

func (p *provider) getRecord(ctx context.Context, body *etree.Element, req request) error {
	stored, err := p.find(ctx, req.identifier, cannotDisseminateFormat)
	if err != nil {
		return err
	}
	format, err := formatOf(req.prefix)
	if err == nil {
		p.addRecord(ctx, body, stored, format)
	}
	return err
}

// find returns the package of an identifier. A container that its harvest names, but that is not
// stored, is an item without metadata: it is refused with the code unstored.
func (p *provider) find(ctx context.Context, identifier string, unstored errorCode) (report.Package, error) {
	unknown := refuse(idDoesNotExist, "No package has the identifier %.200q.", identifier)
	id := identifier[strings.LastIndexByte(identifier, ':')+1:]
	if !packageIDSyntax.MatchString(id) || identifierOf(id) != identifier {
		return report.Package{}, unknown
	}
	stored, err := p.queries.Package(ctx, id)
	if !errors.Is(err, catalog.ErrNotFound) {
		return stored, err
	}
	switch _, err = p.queries.Catalog.Container(ctx, id); {
	case err == nil:
		err = refuse(unstored, "The container %s is not stored, so it has no description.", identifier)
	case errors.Is(err, catalog.ErrNotFound):
		err = unknown
	}
	return stored, err
}

func (p *provider) listSets(ctx context.Context, body *etree.Element, req request) (err error) {
	at := position{Verb: listSets}
	if req.token != "" {
		at, err = resume(req)
		if err != nil {
			return err
		}
	}
	harvests, err := p.queries.Catalog.StoredHarvests(ctx, at.AfterID, p.PageSize+1)
	switch {
	case err != nil:
		return err
	case len(harvests) == 0 && req.token != "":
		return refuse(badResumptionToken, "No sets follow this token. Start the list again.")
	case len(harvests) == 0:
		return refuse(noSetHierarchy, "Each harvest is a set, and none is stored yet.")
	}
	for _, harvest := range harvests[:min(len(harvests), p.PageSize)] {
		set := add(body, "set", "")
		add(set, "setSpec", harvest.ID)
		add(set, "setName", harvest.Name)
		at.AfterID = harvest.ID
	}
	endPage(body, req, at, len(harvests) > p.PageSize)
	return nil
}

func (p *provider) listPackages(ctx context.Context, body *etree.Element, req request) error {
	at, err := startOf(req)
	if err != nil {
		return err
	}
	format, err := formatOf(at.Prefix)
	if err != nil {
		return err
	}
	filter := catalog.ChangeFilter{Harvest: at.Set, From: at.From, AfterID: at.AfterID, Limit: p.PageSize + 1}
	if at.Before != nil {
		filter.Before = time.Unix(*at.Before, 0)
	}
	list, err := p.queries.Changes(ctx, filter)
	if err != nil {
		return err
	}
	if len(list) == 0 {
		return refuse(noRecordsMatch, "No package is in this set and period.")
	}
	for _, stored := range list[:min(len(list), p.PageSize)] {
		if req.verb == listRecords {
			p.addRecord(ctx, body, stored, format)
		} else {
			addHeader(body, stored)
		}
		at.From = stored.Changed
		at.AfterID = stored.ID
	}
	endPage(body, req, at, len(list) > p.PageSize)
	return nil
}

func startOf(req request) (position, error) {
	if req.token != "" {
		return resume(req)
	}
	from, before, err := req.period()
	at := position{Verb: req.verb, Prefix: req.prefix, Set: req.set, From: from}
	if req.until != "" {
		at.Before = new(before.Unix())
	}
	return at, err
}

// endPage adds the token for the next page. The last of several pages has an empty one.
func endPage(body *etree.Element, req request, next position, more bool) {
	if more {
		add(body, "resumptionToken", next.token())
	} else if req.token != "" {
		add(body, "resumptionToken", "")
	}
}
