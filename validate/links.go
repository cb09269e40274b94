package validate

import "example.org/ltp/internal/finding"

// links is what a package says about others: a container names its harvest, a harvest its members.
type links struct {
	id, dir string
	harvest string
	members map[string]bool
	// inWholeStore says that all packages of its store were met.
	inWholeStore bool
}

func checkLinks(packages []links) []Finding {
	byID := map[string]links{}
	for _, p := range packages {
		byID[p.id] = p
	}
	var findings []Finding
	for _, p := range packages {
		harvest, met := byID[p.harvest]
		switch {
		case p.harvest == "":
		case !met && p.inWholeStore:
			findings = append(findings, finding.Errorf(codeLink, "the package of its harvest %s is not in the store"+repair, p.harvest).In(p.dir))
		case !met:
			findings = append(findings, finding.Infof(codeLinkUnchecked, "its harvest %s is not among the packages checked", p.harvest).In(p.dir))
		case !harvest.members[p.id]:
			findings = append(findings, finding.Errorf(codeLink, "its harvest %s does not list it; export the harvest's newest version", p.harvest).In(p.dir))
		}
		findings = append(findings, checkMembers(p, byID)...)
	}
	return findings
}

func checkMembers(harvest links, byID map[string]links) []Finding {
	var findings []Finding
	unmet := 0
	for id := range harvest.members {
		if member, met := byID[id]; !met {
			unmet++
		} else if member.harvest != harvest.id {
			findings = append(findings, finding.Errorf(codeLink, "harvest %s lists it, but it does not name that harvest"+restore, harvest.id).In(member.dir))
		}
	}
	if unmet > 0 && harvest.inWholeStore {
		findings = append(findings, finding.Warnf(codeLinkUnchecked,
			"%d of its %d containers are not in the store; they are held, queued or lost, and `ltp audit --all` tells which", unmet, len(harvest.members)).In(harvest.dir))
	} else if unmet > 0 {
		findings = append(findings, finding.Infof(codeLinkUnchecked,
			"%d of its %d containers are not among the packages checked", unmet, len(harvest.members)).In(harvest.dir))
	}
	return findings
}
