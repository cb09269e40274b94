package validate

import (
	"bufio"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

const infoFile = "info.xml"

var manifestLine = regexp.MustCompile(`^([0-9A-Fa-f]{32})[ \t](\.?[/\\].+)$`)

func (c *packageCheck) checkManifest(name string) {
	file, err := c.root.Open(name)
	if err != nil {
		c.failOnce(codeFileMissing, name, "cannot be read (%v)", err)
		return
	}
	defer file.Close()
	var claims []claim
	lines := bufio.NewScanner(usertext.NewRawReader(file))
	for number := 1; lines.Scan(); number++ {
		if match := manifestLine.FindStringSubmatch(lines.Text()); match != nil {
			claims = append(claims, claim{path: fromRoot(match[2]), md5: match[1]})
		} else if strings.TrimSpace(lines.Text()) != "" {
			c.failOnce(codeBadManifest, name, "line %d is not an MD5, one space and a path that starts with /", number)
		}
	}
	if err := lines.Err(); err != nil {
		c.failOnce(codeBadManifest, name, "cannot be read (%v)", err)
	}
	c.checkList(name, claims, infoFile, name)
}

// fromRoot drops the leading separator. Packages made on Windows have backslashes throughout;
// elsewhere a backslash is part of a name.
func fromRoot(path string) string {
	path = strings.TrimPrefix(path, ".")
	if strings.HasPrefix(path, `\`) {
		path = strings.ReplaceAll(path, `\`, "/")
	}
	return strings.TrimPrefix(path, "/")
}

func (c *packageCheck) checkInfo() {
	info := c.readXML(infoFile)
	if info == nil {
		return
	}
	for _, name := range []string{"created", "packageid", "titleid", "creator", "size", "checksum", "checksum/@CHECKSUM", "itemlist/@ITEMTOTAL"} {
		info.require(info.root, name)
	}
	c.sameID(infoFile, "packageid", value(info.root, "packageid"))

	var claims []claim
	for _, item := range elements(info.root, "itemlist/item") {
		claims = append(claims, claim{path: fromRoot(c.decodePath(infoFile, xmlio.Text(item)))})
	}
	if total := value(info.root, "itemlist/@ITEMTOTAL"); total != "" && total != strconv.Itoa(len(claims)) {
		c.fail(codeItemTotal, infoFile, "ITEMTOTAL is %s, but there are %d items", total, len(claims))
	}
	c.checkList(infoFile, claims)
	if manifest := value(info.root, "checksum"); manifest != "" {
		c.checkClaim(infoFile, claim{path: fromRoot(c.decodePath(infoFile, manifest)), md5: value(info.root, "checksum/@CHECKSUM")})
	}
}

func (c *packageCheck) decodePath(list, uri string) string {
	path, err := url.PathUnescape(uri)
	if err != nil {
		c.fail(codeBadPath, list, "the path %q is not URI-encoded", uri)
		return uri
	}
	return path
}
