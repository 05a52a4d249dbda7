package logic

import (
	"cmp"
	"slices"
	"sync"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/constant"
)

// dataVersion is one version of a data file, or else why there is none.
type dataVersion struct {
	source source
	value  lua.LValue // nil for CSV
	err    error
	views  sync.Map // *dataView by the name of its shape
}

// dataShape is how a script asks for a file.
type dataShape struct {
	// key is the column by which the rows are found, if any.
	key string
	// declared is nil if the script gives no table of options.
	declared *constant.Declaration
}

// name is equal for equal shapes.
func (s dataShape) name() string {
	if s.declared == nil {
		return s.key
	}
	name := s.key + "\x00" + s.declared.Decimal + "\x00" + s.declared.Encoding
	for _, c := range s.declared.Columns {
		name += "\x00" + c.Name + "\x00" + string(c.Type)
	}
	return name
}

// dataView is a version in one shape. It is built once, however many calls want it first.
type dataView struct {
	shape dataShape
	build func() (lua.LValue, error)
}

func (v *dataVersion) view(shape dataShape) (lua.LValue, error) {
	name := shape.name()
	view, known := v.views.Load(name)
	if !known {
		view, _ = v.views.LoadOrStore(name, &dataView{shape, sync.OnceValues(func() (lua.LValue, error) { return v.build(shape) })})
	}
	return view.(*dataView).build()
}

func (v *dataVersion) build(shape dataShape) (_ lua.LValue, err error) {
	if v.value == nil {
		return v.readCSV(shape)
	}
	file := &constant.File{Path: v.source.path, Value: v.value}
	if shape.declared != nil {
		file, err = file.Typed(*shape.declared)
	}
	switch {
	case err != nil:
		return nil, err
	case shape.key == "":
		return file.Value, nil
	}
	return file.Index(shape.key)
}

func (v *dataVersion) readCSV(shape dataShape) (lua.LValue, error) {
	file := constant.CSV{Path: v.source.path, Text: v.source.text, Key: shape.key}
	if shape.declared != nil {
		file.Declaration = *shape.declared
		file.IsHeader = shape.declared.IsHeader
		return file.Read()
	}
	rows, err := file.Read()
	if err == nil || shape.key == "" {
		return rows, err
	}
	// The guess at the header may have been wrong, and the key's name shows it.
	file.IsHeader = constant.Declaration{Columns: []constant.Column{{Name: shape.key}}}.IsHeader
	return file.Read()
}

// shapes lists those that scripts have asked for, by whether they could be given.
func (v *dataVersion) shapes() (given, refused []dataShape) {
	for _, stored := range v.views.Range {
		view := stored.(*dataView)
		if _, err := view.build(); err == nil {
			given = append(given, view.shape)
		} else {
			refused = append(refused, view.shape)
		}
	}
	byName := func(a, b dataShape) int { return cmp.Compare(a.name(), b.name()) }
	slices.SortFunc(given, byName)
	slices.SortFunc(refused, byName)
	return given, refused
}

// works is false if every script that asked for the file got an error.
func (v *dataVersion) works() bool {
	given, refused := v.shapes()
	return v.err == nil && (len(given) > 0 || len(refused) == 0)
}

// takeViewsOf builds the views that an earlier version gave, or if it gave none, those that it was asked for.
func (v *dataVersion) takeViewsOf(earlier *dataVersion) error {
	shapes, refused := earlier.shapes()
	if len(shapes) == 0 {
		shapes = refused
	}
	for _, shape := range shapes {
		if _, err := v.view(shape); err != nil {
			return err
		}
	}
	return nil
}
