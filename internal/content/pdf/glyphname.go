package pdf

import (
	_ "embed"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
)

// glyphList is the Adobe Glyph List 2.0, unchanged and with its licence.
//
//go:embed glyphlist.txt
var glyphList string

// texGlyphs are names in TeX's fonts that the list lacks, or gives a character for private use.
const texGlyphs = `dotlessj ȷ visiblespace ␣ visualspace ␣ Germandbls SS SS SS Ng Ŋ ng ŋ dbar đ Dbar Đ
rangedash – punctdash — sfthyphen - hyphenchar - angbracketleft ⟨ angbracketright ⟩ bardbl ‖ prime ′ epsilon1 ϵ pi1 ϖ rho1 ϱ
lscript ℓ star ⋆ triangle △ triangleleft ◁ triangleright ▷ diamondmath ⋄ circledot ⊙ circleminus ⊖ circledivide ⊘ circlecopyrt ○
minusplus ∓ lessmuch ≪ greatermuch ≫ precedesequal ⪯ followsequal ⪰ follows ≻ similarequal ≃ equivasymptotic ≍ owner ∋
negationslash / mapsto ↦ Rfractur ℜ Ifractur ℑ latticetop ⊤ turnstileleft ⊢ turnstileright ⊣ floorleft ⌊ floorright ⌋
ceilingleft ⌈ ceilingright ⌉ nabla ∇ flat ♭ natural ♮ sharp ♯ coproduct ∐ contintegral ∮ square □ squaresolid ■ check ✓
arrowbothv ↕ arrownortheast ↗ arrowsoutheast ↘ arrownorthwest ↖ arrowsouthwest ↙ unionsq ⊔ intersectionsq ⊓ unionmulti ⊎
csquotedblright “ althyphen - smile ⌣ frown ⌢ slurbelow ⌣ slurabove ⌢ triangleinv ▽ vextendsingle | vextenddouble ‖
hat ˆ vector → commaaccent ,`

var glyphTexts = sync.OnceValue(func() map[string]string {
	texts := map[string]string{}
	for line := range strings.Lines(glyphList) {
		name, codes, isEntry := strings.Cut(strings.TrimSpace(line), ";")
		if isEntry && !strings.HasPrefix(name, "#") {
			texts[name] = strings.Map(fullSize, hexCharacters(strings.ReplaceAll(codes, " ", ""), 4))
		}
	}
	for pair := range slices.Chunk(strings.Fields(texGlyphs), 2) {
		texts[pair[0]] = pair[1]
	}
	texts["cwm"] = "\u200b" // the mark between the parts of a compound word
	texts["compwordmark"] = "\u200b"
	return texts
})

// fullSize gives the ordinary character for Adobe's small capitals and old-style digits.
func fullSize(r rune) rune {
	if r > 0xF720 && r <= 0xF7FF {
		return r - 0xF700
	}
	return r
}

// textOfName follows Adobe's rules for glyph names. It returns "" for a name that says nothing.
func textOfName(name string) string {
	name, _, _ = strings.Cut(name, ".")
	var text strings.Builder
	for part := range strings.SplitSeq(name, "_") {
		text.WriteString(textOfPart(part))
	}
	return text.String()
}

// texSize ends the names of the large brackets and operators of TeX.
var texSize = regexp.MustCompile(`([bB]igg?|text|display|wide|wider|widest)$`)

func textOfPart(name string) string {
	if text, listed := glyphTexts()[name]; listed {
		return text
	}
	if digits, found := strings.CutPrefix(name, "uni"); found && hexCharacters(digits, 4) != "" {
		return hexCharacters(digits, 4)
	}
	if digits, found := strings.CutPrefix(name, "u"); found && len(digits) >= 4 && len(digits) <= 6 {
		return hexCharacters(digits, len(digits))
	}
	return glyphTexts()[texSize.ReplaceAllString(name, "")]
}

// hexCharacters reads characters of so many digits each. It returns "" if digits is anything else.
func hexCharacters(digits string, each int) string {
	var text []rune
	for ; len(digits) >= each; digits = digits[each:] {
		code, err := strconv.ParseUint(digits[:each], 16, 24)
		if err != nil || !utf8.ValidRune(rune(code)) {
			return ""
		}
		text = append(text, rune(code))
	}
	if digits != "" {
		return ""
	}
	return string(text)
}
