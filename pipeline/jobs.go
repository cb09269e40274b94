package pipeline

import (
	"example.org/ltp/internal/content/signatures"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/pipeline/internal/access"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/custody"
	"example.org/ltp/pipeline/internal/identify"
	"example.org/ltp/pipeline/internal/ingest"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/internal/releases"
	"example.org/ltp/pipeline/internal/revise"
	"example.org/ltp/pipeline/internal/worker"
)

// Each job gets the few things that it uses.

func (a *Archive) meter() meter.Meter { return meter.Meter{Progress: a.progress, Limit: a.limit} }

func (a *Archive) packages() aip.Store {
	settings := a.settings()
	return aip.Store{
		Objects: a.repo.Store, Catalog: a.repo.Catalog, Staging: a.staging, FS: a.repo.FS, Now: a.now,
		InstitutionName: settings.InstitutionName, InstitutionCode: settings.InstitutionCode,
	}
}

func (a *Archive) identifiers() identify.Engines {
	settings := a.settings()
	return identify.Engines{
		Catalog: a.repo.Catalog, Library: signatures.Open(a.repo.FS, a.repo.Path(repository.SignaturesDir)), Cache: &a.engines, Now: a.now,
		Identifier: settings.Identifier, Siegfried: settings.Siegfried,
	}
}

func (a *Archive) releases() releases.Manager {
	return releases.Manager{Catalog: a.repo.Catalog, Engines: a.identifiers(), Ledger: a.ledger, Staging: a.staging, URL: a.settings().SignaturesURL}
}

func (a *Archive) ingestJob() ingest.Job {
	settings := a.settings()
	records := a.repo.Path(repository.BibliographyDir)
	return ingest.Job{
		Catalog: a.repo.Catalog, Ledger: a.ledger, Packages: a.packages(), Engines: a.identifiers(), Queries: a.Queries(),
		Listings: &a.listings, Bibliography: bibliography.Open(a.repo.FS, records), BibliographyDir: records,
		FS: a.repo.FS, Disk: a.disk, Meter: a.meter(), Log: a.log,
		Settings: ingest.Settings{
			Workers: settings.Workers, ContainerFormats: settings.ContainerFormats, HasReplicas: len(settings.Replicas) > 0, Flags: a.flags,
		},
	}
}

func (a *Archive) reviseJob() revise.Job {
	return revise.Job{
		Catalog: a.repo.Catalog, Ledger: a.ledger, Packages: a.packages(), Engines: a.identifiers(), Meter: a.meter(), Workers: a.settings().Workers,
	}
}

func (a *Archive) custodyJob() custody.Job {
	settings := a.settings()
	return custody.Job{
		Catalog: a.repo.Catalog, Store: a.repo.Store, Ledger: a.ledger, Packages: a.packages(), Queries: a.Queries(),
		Meter: a.meter(), Log: a.log, FS: a.repo.FS, Dir: a.repo.Dir, CheckReplica: a.repo.CheckReplica, ReadOnly: a.repo.ReadOnly,
		Replicas: settings.Replicas, Workers: settings.Workers,
	}
}

func (a *Archive) accessJob() access.Job {
	return access.Job{
		Catalog: a.repo.Catalog, Ledger: a.ledger, Packages: a.packages(), Queries: a.Queries(), Meter: a.meter(), Log: a.log,
		Dir: a.repo.Dir, Workers: a.settings().Workers,
	}
}

func (a *Archive) workerSite() worker.Site {
	settings := a.settings()
	return worker.Site{
		Catalog: a.repo.Catalog, Ledger: a.ledger, Staging: a.staging, FS: a.repo.FS, Disk: a.disk, Limit: a.limit, Log: a.log, Now: a.now,
		CheckBound: a.repo.CheckBound, Database: settings.Database, Slots: settings.Workers,
		Jobs: func() worker.Jobs {
			return worker.Jobs{Ingest: a.ingestJob(), Revise: a.reviseJob(), Custody: a.custodyJob()}
		},
	}
}
