package pipeline

import (
	"context"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/text"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
)

// payloadPass decodes and identifies the payloads of one container, and extracts their text if asked.
type payloadPass struct {
	*identifier
	file    string
	decoder *container.Decoder
	// emit gets each payload's format, in the order of the records.
	emit     func(payloadFormat) error
	text     *text.Extractor
	findings finding.Tally
}

func (e engine) newPayloadPass(scratch, file string, emit func(payloadFormat) error) *payloadPass {
	return &payloadPass{identifier: e.newIdentifier(scratch), file: file, decoder: container.NewDecoder(scratch), emit: emit}
}

func (p *payloadPass) add(ctx context.Context, record *container.Record) error {
	if !record.HasPayload() {
		return nil
	}
	body, err := p.decoder.Body(record)
	if err != nil {
		return err
	}
	payload := payloadFormat{URL: safe.Name(record.URI), Timestamp: record.Timestamp(), MIME: safe.Name(record.DeclaredType()), Size: body.Size()}
	if offset := record.Offset; offset >= 0 {
		payload.Offset = &offset
	}
	if p.decoder.Limited() {
		p.report(payload, finding.Warnf(codeDecodingLimit, "the body of %s expands past the limit, so its stored bytes were identified", payload.URL))
	}
	hint := pronom.Hint{URL: record.URI, MIME: payload.MIME}
	err = p.identify(ctx, body, hint, func(result pronom.Result) error {
		if result.Problem != "" {
			p.report(payload, finding.Warnf(codeIdentification, "%s: %s", payload.URL, result.Problem))
		}
		payload.PUIDs, payload.Basis = result.PUIDs, result.Basis
		return p.emit(payload)
	})
	if err != nil || p.text == nil {
		return err
	}
	return p.extractText(ctx, record, body, hint, payload.PUIDs)
}

func (p *payloadPass) extractText(ctx context.Context, record *container.Record, body spool.Data, hint pronom.Hint, puids []string) error {
	if p.tool != nil { // siegfried answers only when the body is long gone
		result, err := p.matcher.Identify(body, hint)
		if err != nil {
			return err
		}
		puids = result.PUIDs
	}
	contentType := record.ContentType
	if record.HTTP.Present {
		contentType = record.HTTP.ContentType
	}
	return p.text.Add(ctx, text.Document{
		RecordID: record.ID, Timestamp: record.Timestamp(), URL: record.URI, ContentType: contentType, PUIDs: puids, Body: body,
	})
}

func (p *payloadPass) report(payload payloadFormat, f finding.Finding) {
	f.File, f.Offset = p.file, payload.Offset
	p.findings.Add(f)
}

func (p *payloadPass) close() {
	p.identifier.close()
	_ = p.decoder.Close() // scratch files only
}
