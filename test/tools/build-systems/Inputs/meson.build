project('roots', 'c', 'cpp', default_options: ['c_std=c17', 'cpp_std=c++17', 'buildtype=debugoptimized'])
cc = meson.get_compiler('c')
assert(cc.has_function('puts') and not cc.has_function('no_such_function'))
assert(cc.has_argument('-Wshadow') and not cc.has_argument('-Wno-such-warning'))

root = shared_library('root', 'root.c', dependencies: cc.find_library('m'))
executable('roots', 'main.cpp', link_with: root)
