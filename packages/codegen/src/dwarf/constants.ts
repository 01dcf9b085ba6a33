// The DWARF codes that only the writer needs. Tags, operations and languages are part of the IR.

// biome-ignore format: a table
export enum DW_AT {
  location = 0x02, name = 0x03, byte_size = 0x0b, bit_size = 0x0d, stmt_list = 0x10, low_pc = 0x11, high_pc = 0x12,
  language = 0x13, discr = 0x15, discr_value = 0x16, import = 0x18, comp_dir = 0x1b, const_value = 0x1c,
  containing_type = 0x1d, default_value = 0x1e, inline = 0x20, lower_bound = 0x22, producer = 0x25, prototyped = 0x27,
  upper_bound = 0x2f, abstract_origin = 0x31, accessibility = 0x32, artificial = 0x34, calling_convention = 0x36,
  count = 0x37, data_member_location = 0x38, decl_file = 0x3a, decl_line = 0x3b, declaration = 0x3c, encoding = 0x3e,
  external = 0x3f, frame_base = 0x40, specification = 0x47, type = 0x49, virtuality = 0x4c,
  vtable_elem_location = 0x4d, byte_stride = 0x51, ranges = 0x55, call_column = 0x57, call_file = 0x58,
  call_line = 0x59, explicit = 0x63, object_pointer = 0x64, main_subprogram = 0x6a, data_bit_offset = 0x6b,
  enum_class = 0x6d, linkage_name = 0x6e, reference = 0x77, rvalue_reference = 0x78, noreturn = 0x87,
  alignment = 0x88, export_symbols = 0x89, deleted = 0x8a, GNU_vector = 0x2107, GNU_template_name = 0x2110,
}

// biome-ignore format: a table
export enum DW_FORM {
  addr = 0x01, data2 = 0x05, data4 = 0x06, block = 0x09, data1 = 0x0b, sdata = 0x0d, strp = 0x0e, udata = 0x0f,
  ref4 = 0x13, sec_offset = 0x17, exprloc = 0x18, flag_present = 0x19,
}
