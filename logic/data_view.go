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

	plainOnce sync.Once
	plain     *constant.File
	plainErr  error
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

func (v *dataVersion) build(shape dataShape) (lua.LValue, error) {
	if shape.declared != nil {
		file, err := v.read(shape.declared.Encoding, shape.declared.IsHeader)
		if err == nil {
			file, err = file.Typed(*shape.declared)
		}
		return indexed(file, shape.key, err)
	}
	v.plainOnce.Do(func() { v.plain, v.plainErr = v.read("", nil) })
	value, err := indexed(v.plain, shape.key, v.plainErr)
	if err == nil || shape.key == "" || v.value != nil {
		return value, err
	}
	// The guess at the header may have been wrong, and the key's name shows it.
	file, err := v.read("", func(cells []string) bool { return slices.Contains(cells, shape.key) })
	return indexed(file, shape.key, err)
}

func (v *dataVersion) read(encoding string, isHeader func([]string) bool) (*constant.File, error) {
	if v.value != nil {
		return &constant.File{Path: v.source.path, Value: v.value}, nil
	}
	return constant.ReadCSV(v.source.path, v.source.text, encoding, isHeader)
}

func indexed(file *constant.File, key string, err error) (lua.LValue, error) {
	switch {
	case err != nil:
		return nil, err
	case key == "":
		return file.Value, nil
	}
	return file.Index(key)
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
