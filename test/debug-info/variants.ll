; An enum as rustc describes one, a variable in pieces, and two compile units.
; RUN: tsllc -O0 %s -filetype=obj -o %t.o && llvm-dwarfdump-22 -verify %t.o && llvm-dwarfdump-22 %t.o | tsfilecheck %s
; REQUIRES: llvm

; CHECK:      DW_TAG_compile_unit
; CHECK:      DW_AT_language (DW_LANG_Rust)
; CHECK:      DW_TAG_variable
; CHECK-NEXT: DW_AT_location (DW_OP_breg{{[^,]*}}, DW_OP_piece 0x1, DW_OP_piece 0x3, DW_OP_breg{{[^,]*}}, DW_OP_piece 0x4)
; CHECK-NEXT: DW_AT_name ("choice")
; CHECK:      DW_AT_const_value (9)
; CHECK-NEXT: DW_AT_name ("LIMIT")
; CHECK:      DW_TAG_variant_part
; CHECK-NEXT: DW_AT_discr ([[TAG:0x[0-9a-f]+]])
; CHECK:      [[TAG]]: DW_TAG_member
; CHECK:      DW_TAG_variant
; CHECK-NEXT: DW_AT_discr_value (255)
; CHECK:      DW_AT_name ("None")
; CHECK:      DW_TAG_variant
; CHECK-NOT:  DW_AT_discr_value
; CHECK:      DW_AT_name ("Some")

define void @f() !dbg !10 {
  %tag = alloca i8
  %payload = alloca i32
    #dbg_declare(ptr %payload, !11, !DIExpression(DW_OP_LLVM_fragment, 32, 32), !12)
    #dbg_declare(ptr %tag, !11, !DIExpression(DW_OP_LLVM_fragment, 0, 8), !12)
  store i8 0, ptr %tag, !dbg !12
  store i32 1, ptr %payload, !dbg !12
  ret void, !dbg !12
}

!llvm.module.flags = !{!0}
!llvm.dbg.cu = !{!1, !3}
!0 = !{i32 2, !"Debug Info Version", i32 3}
!1 = distinct !DICompileUnit(language: DW_LANG_Rust, file: !2, emissionKind: FullDebug)
!2 = !DIFile(filename: "main.rs", directory: "/source")
!3 = distinct !DICompileUnit(language: DW_LANG_Rust, file: !2, emissionKind: FullDebug, globals: !{!4})
!4 = !DIGlobalVariableExpression(var: !5, expr: !DIExpression(DW_OP_constu, 9, DW_OP_stack_value))
!5 = distinct !DIGlobalVariable(name: "LIMIT", scope: !3, type: !20, isLocal: false, isDefinition: true)
!10 = distinct !DISubprogram(name: "f", file: !2, line: 1, type: !DISubroutineType(types: !{null}), spFlags: DISPFlagDefinition, unit: !1)
!11 = !DILocalVariable(name: "choice", scope: !10, file: !2, line: 2, type: !21)
!12 = !DILocation(line: 2, scope: !10)
!20 = !DIBasicType(name: "u8", size: 8, encoding: DW_ATE_unsigned)
!21 = !DICompositeType(tag: DW_TAG_structure_type, name: "Option", size: 64, elements: !{!22})
!22 = !DICompositeType(tag: DW_TAG_variant_part, scope: !21, size: 64, elements: !{!24, !25}, discriminator: !23)
!23 = !DIDerivedType(tag: DW_TAG_member, scope: !21, baseType: !20, size: 8, flags: DIFlagArtificial)
!24 = !DIDerivedType(tag: DW_TAG_member, name: "None", scope: !22, baseType: !20, size: 8, extraData: i8 -1)
!25 = !DIDerivedType(tag: DW_TAG_member, name: "Some", scope: !22, baseType: !20, size: 8, offset: 32)
