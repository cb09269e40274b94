package main

import (
	"fmt"
	"go/types"
	"reflect"
)

// tagWalk visits the old and the new form of each type side by side.
// It passes over what was removed or has another kind, because apidiff reports that.
type tagWalk struct {
	api     *types.Package
	seen    map[*types.Named]bool
	changes []string
}

// changedTags lists the fields of the API whose JSON tag has changed.
func changedTags(before, after *types.Package) []string {
	w := tagWalk{api: before, seen: map[*types.Named]bool{}}
	for _, name := range before.Scope().Names() {
		old := before.Scope().Lookup(name)
		current := after.Scope().Lookup(name)
		if old.Exported() && current != nil {
			w.compare(name, old.Type(), current.Type())
		}
	}
	return w.changes
}

// collection is a pointer, slice, array, map or channel.
type collection interface{ Elem() types.Type }

func (w *tagWalk) compare(where string, old, current types.Type) {
	switch old := types.Unalias(old).(type) {
	case *types.Named:
		w.compareNamed(where, old, current)
	case *types.Struct:
		w.compareFields(where, old, current)
	case *types.Signature:
		if current, ok := current.Underlying().(*types.Signature); ok {
			w.compareTuples(where, old.Params(), current.Params())
			w.compareTuples(where, old.Results(), current.Results())
		}
	case collection:
		if current, ok := current.Underlying().(collection); ok {
			w.compare(where, old.Elem(), current.Elem())
		}
	}
}

func (w *tagWalk) compareNamed(where string, old *types.Named, current types.Type) {
	if w.seen[old] {
		return
	}
	w.seen[old] = true
	if old.Obj().Pkg() != w.api {
		// A type of another module matters only if it holds ours, as iter.Seq[T] does.
		if old.TypeArgs().Len() > 0 {
			w.compare(where, old.Underlying(), current)
		}
		return
	}
	where = old.Obj().Name()
	w.compare(where, old.Underlying(), current)
	for _, receiver := range []types.Type{old, types.NewPointer(old)} {
		for selection := range types.NewMethodSet(receiver).Methods() {
			method := selection.Obj()
			counterpart, _, _ := types.LookupFieldOrMethod(current, true, nil, method.Name())
			if method.Exported() && counterpart != nil {
				w.compare(where+"."+method.Name(), method.Type(), counterpart.Type())
			}
		}
	}
}

func (w *tagWalk) compareTuples(where string, old, current *types.Tuple) {
	for i := range min(old.Len(), current.Len()) {
		w.compare(where, old.At(i).Type(), current.At(i).Type())
	}
}

func (w *tagWalk) compareFields(where string, old *types.Struct, current types.Type) {
	for i := range old.NumFields() {
		field := old.Field(i)
		if !field.Exported() {
			if embedded := structOf(field.Type()); field.Embedded() && embedded != nil && embedded != old {
				w.compareFields(where, embedded, current)
			}
			continue
		}
		counterpart, path, _ := types.LookupFieldOrMethod(current, true, nil, field.Name())
		if _, isField := counterpart.(*types.Var); !isField {
			continue
		}
		name := where + "." + field.Name()
		oldTag := jsonTag(old, i)
		currentTag := jsonTagAt(current, path)
		if oldTag != currentTag {
			w.changes = append(w.changes, fmt.Sprintf("%s: JSON tag changed from %q to %q", name, oldTag, currentTag))
		}
		w.compare(name, field.Type(), counterpart.Type())
	}
}

// jsonTagAt follows a path through embedded structs. A tag on the way counts, because it nests the JSON.
func jsonTagAt(t types.Type, path []int) string {
	tag := ""
	for _, i := range path {
		fields := structOf(t)
		tag += jsonTag(fields, i)
		t = fields.Field(i).Type()
	}
	return tag
}

func jsonTag(fields *types.Struct, i int) string {
	return reflect.StructTag(fields.Tag(i)).Get("json")
}

// structOf returns the struct that t is or points to, or nil.
func structOf(t types.Type) *types.Struct {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	fields, _ := t.Underlying().(*types.Struct)
	return fields
}
