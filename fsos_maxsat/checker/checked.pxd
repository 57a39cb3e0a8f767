"""Containers whose every index is checked, in every build. A bad one raises IndexError."""

cdef extern from * nogil:
    """
    #include <array>
    #include <cstdint>
    #include <vector>

    template <class T> struct Checked : std::vector<T> {
        T& operator[](size_t place) { return this->at(place); }
        T* address(size_t place) { return &this->at(place); }
        T pop() { T last = this->at(this->size() - 1); this->pop_back(); return last; }
    };

    // Cython reports an overflow without taking the GIL, which these loops have released.
    static void set_error(PyObject* type, const char* message) {
        PyGILState_STATE state = PyGILState_Ensure();
        PyErr_SetString(type, message);
        PyGILState_Release(state);
    }
    #define PyErr_SetString set_error

    // Its size is known when it is compiled, so most checks are settled then.
    template <class T> struct Points : std::array<T, 4096> {
        T& operator[](size_t place) { return this->at(place); }
    };
    """
    cdef cppclass Checked[T]:
        # Cython reads it into a copy, so an item that is changed in part needs its `address`.
        T& operator[](size_t place) except +
        T* address(size_t place) except +
        T pop() except +
        void push_back(const T& item) except +
        void resize(size_t size) except +
        void assign(size_t size, const T& item) except +
        void clear()
        void shrink_to_fit() except +
        Py_ssize_t size()
        bint empty()

    # An entry for each point of twelve variables.
    cdef cppclass Points[T]:
        T& operator[](size_t place) except +
        void fill(const T& item)

cdef enum:
    POINTS = 4096
