; ModuleID = '<stdin>'
source_filename = "debug-info.c"

@count = global i32 0, !dbg !0

define void @f(i32 %x) !dbg !30 {
  %slot = alloca i32, align 4, !DIAssignID !36
    #dbg_assign(i32 %x, !37, !DIExpression(), !36, ptr %slot, !DIExpression(), !38)
    #dbg_value(!DIArgList(i32 %x, i32 2), !37, !DIExpression(DW_OP_LLVM_arg, 0, DW_OP_LLVM_arg, 1, DW_OP_mul, DW_OP_LLVM_convert, 32, DW_ATE_signed, DW_OP_stack_value, DW_OP_LLVM_fragment, 0, 16), !38)
    #dbg_value(!39, !37, !DIExpression(DW_OP_constu, 18446744073709551615, DW_OP_breg3, 4), !38)
    #dbg_label(!40, !38)
  ret void, !dbg !41
}

!llvm.dbg.cu = !{!2}
!llvm.module.flags = !{!10}
!others = !{!11, !12, !13, !14, !15, !18, !20, !21, !22, !23, !24, !25, !26, !27, !28, !29, !33, !34, !35}

!0 = !DIGlobalVariableExpression(var: !1, expr: !DIExpression())
!1 = distinct !DIGlobalVariable(name: "count", scope: !2, type: !9, isLocal: false, isDefinition: true, align: 32)
!2 = distinct !DICompileUnit(sourceLanguageName: DW_LNAME_C, sourceLanguageVersion: 201112, file: !3, producer: "p", isOptimized: true, flags: "-O2", runtimeVersion: 0, emissionKind: FullDebug, globals: !4, macros: !5, dwoId: 18446744073709551615, splitDebugInlining: false, nameTableKind: GNU, sysroot: "/")
!3 = !DIFile(filename: "a.c", directory: "", checksumkind: CSK_MD5, checksum: "000102030405060708090a0b0c0d0e0f", source: "")
!4 = !{!0}
!5 = !{!6}
!6 = !DIMacroFile(line: 1, file: !3, nodes: !7)
!7 = !{!8}
!8 = !DIMacro(type: DW_MACINFO_define, line: 2, name: "N", value: "1")
!9 = !DIBasicType(name: "int", size: 32, dataSize: 31, encoding: DW_ATE_signed, num_extra_inhabitants: 2)
!10 = !{i32 2, !"Debug Info Version", i32 3}
!11 = !DIEnumerator(name: "big", value: 340282366920938463463374607431768211455, isUnsigned: true)
!12 = !DIEnumerator(name: "small", value: -9223372036854775809)
!13 = !DIDerivedType(tag: DW_TAG_LLVM_ptrauth_type, baseType: null, ptrAuthKey: 2, ptrAuthIsAddressDiscriminated: false, ptrAuthExtraDiscriminator: 7, ptrAuthIsaPointer: false, ptrAuthAuthenticatesNullValues: false)
!14 = !DIDerivedType(tag: DW_TAG_pointer_type, baseType: !15, size: 18446744073709551615, dwarfAddressSpace: 0)
!15 = !DICompositeType(tag: DW_TAG_structure_type, name: "s", elements: !16, runtimeLang: DW_LANG_Rust, identifier: "s")
!16 = !{!17}
!17 = !DIDerivedType(tag: DW_TAG_member, name: "next", scope: !15, baseType: !14, offset: 64, extraData: i64 3)
!18 = !DICompositeType(tag: DW_TAG_array_type, baseType: !9, elements: !19, rank: 2, bitStride: i32 7)
!19 = !{!20, !21}
!20 = !DISubrange(count: -1, lowerBound: 0)
!21 = !DIGenericSubrange(count: 4, lowerBound: -1, stride: !DIExpression(DW_OP_push_object_address))
!22 = !DISubrangeType(name: "r", size: 8, baseType: !9, lowerBound: i64 -7, upperBound: i64 7)
!23 = !DIFixedPointType(name: "q", size: 16, encoding: DW_ATE_signed_fixed, kind: Rational, numerator: -1, denominator: -1)
!24 = !DIStringType(name: "c", stringLengthExpression: !DIExpression(), size: 8)
!25 = !DITemplateValueParameter(name: "N", type: !9, defaulted: true, value: i32 3)
!26 = !DITemplateTypeParameter(type: null)
!27 = !DINamespace(name: "n", scope: null, exportSymbols: true)
!28 = !DIModule(scope: null, name: "m", configMacros: "-DX", includePath: "i", apinotes: "a", file: !3, line: 1, isDecl: true)
!29 = !DICommonBlock(scope: !30, declaration: null, name: "b")
!30 = distinct !DISubprogram(name: "f", scope: !3, file: !3, line: 1, type: !31, virtualIndex: 0, thisAdjustment: -8, flags: DIFlagPublic | DIFlagVirtualInheritance | DIFlagPrototyped, spFlags: DISPFlagVirtual | DISPFlagDefinition, unit: !2, keyInstructions: true)
!31 = !DISubroutineType(cc: DW_CC_nocall, types: !32)
!32 = !{null, !9}
!33 = !DIObjCProperty(name: "p", setter: "set", getter: "get", attributes: 7, type: !9)
!34 = !DIImportedEntity(tag: DW_TAG_imported_module, name: "i", scope: !2, entity: !27)
!35 = !GenericDINode(tag: DW_TAG_entry_point, header: "h", operands: {!3, null})
!36 = distinct !DIAssignID()
!37 = !DILocalVariable(name: "x", arg: 1, scope: !30, type: !9)
!38 = !DILocation(line: 0, column: 65535, scope: !30)
!39 = !{}
!40 = !DILabel(scope: !30, name: "l", file: !3, line: 3, column: 2, isArtificial: true, coroSuspendIdx: 0)
!41 = !DILocation(line: 9, scope: !42, isImplicitCode: true, atomGroup: 3, atomRank: 1)
!42 = !DILexicalBlockFile(scope: !43, file: !3, discriminator: 0)
!43 = distinct !DILexicalBlock(scope: !30, file: !3, line: 2, column: 3)
