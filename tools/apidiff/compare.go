package main

import (
	"errors"
	"fmt"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

// promise names the stable part of a module.
type promise struct {
	// packages are folders of the module. A release need not have all of them.
	packages []string
	// exceptions are methods that may change, each as package.Type.Method.
	exceptions []string
}

// publicPrefix starts the name of each promised object in a merged package. The capital letter exports it.
const publicPrefix = "API:"

// incompatibleChanges compares two checkouts of a module.
func (p promise) incompatibleChanges(oldDir, newDir string) ([]string, error) {
	before, err := p.load(oldDir)
	if err != nil {
		return nil, err
	}
	after, err := p.load(newDir)
	if err != nil {
		return nil, err
	}
	changes := changedTags(before, after)
	for _, change := range apidiff.Changes(before, after).Changes {
		if !change.Compatible {
			changes = append(changes, change.Message)
		}
	}
	for i, change := range changes {
		changes[i] = strings.ReplaceAll(change, publicPrefix, "")
	}
	return changes, nil
}

// load returns the types of a checkout, merged into one package.
func (p promise) load(dir string) (*types.Package, error) {
	var patterns []string
	for _, folder := range p.packages {
		if _, err := os.Stat(filepath.Join(dir, folder)); err == nil {
			patterns = append(patterns, "./"+folder)
		}
	}
	if len(patterns) == 0 {
		return nil, fmt.Errorf("%s has none of the public packages", dir)
	}
	config := &packages.Config{
		Dir:  dir,
		Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule,
		// Without the temporary folder's name, the build cache can be used again.
		BuildFlags: []string{"-trimpath"},
	}
	public, err := packages.Load(config, patterns...)
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(public) > 0 {
		return nil, errors.New("the public packages do not compile")
	}
	return p.merge(public), nil
}

// merge moves the objects of all the module's packages into one package. apidiff then compares each
// type that the public API can reach field by field, and a type may move if an alias keeps its name.
func (p promise) merge(public []*packages.Package) *types.Package {
	module := public[0].Module.Path
	merged := types.NewPackage(module, "api")
	var all []*types.Package
	for _, pkg := range public {
		all = withImports(all, pkg.Types, module)
	}
	for _, pkg := range all {
		folder := strings.TrimPrefix(pkg.Path(), module+"/")
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			fullName := folder + "." + name
			p.moveMethods(object, merged, fullName)
			if object.Exported() && slices.Contains(p.packages, folder) {
				fullName = publicPrefix + fullName
			}
			move(object, merged, fullName)
		}
	}
	return merged
}

// withImports adds pkg to the list, and all that it imports from the module.
func withImports(list []*types.Package, pkg *types.Package, module string) []*types.Package {
	if slices.Contains(list, pkg) || !strings.HasPrefix(pkg.Path(), module+"/") {
		return list
	}
	list = append(list, pkg)
	for _, imported := range pkg.Imports() {
		list = withImports(list, imported, module)
	}
	return list
}

// move overwrites the object, because other types point to it and go/types cannot rename.
func move(object types.Object, to *types.Package, name string) {
	switch o := object.(type) {
	case *types.TypeName:
		*o = *types.NewTypeName(o.Pos(), to, name, o.Type())
	case *types.Func:
		*o = *types.NewFunc(o.Pos(), to, name, o.Signature())
	case *types.Var:
		*o = *types.NewVar(o.Pos(), to, name, o.Type())
	case *types.Const:
		*o = *types.NewConst(o.Pos(), to, name, o.Type(), o.Val())
	}
	to.Scope().Insert(object)
}

// moveMethods moves the exported methods of a type. Those outside the promise become unexported.
func (p promise) moveMethods(object types.Object, to *types.Package, fullName string) {
	_, isType := object.(*types.TypeName)
	named, isNamed := types.Unalias(object.Type()).(*types.Named)
	if !isType || !isNamed {
		return
	}
	for method := range named.Methods() {
		if !method.Exported() {
			continue
		}
		name := method.Name()
		if slices.Contains(p.exceptions, fullName+"."+name) {
			name = "_" + name
		}
		*method = *types.NewFunc(method.Pos(), to, name, method.Signature())
	}
}
