# The ROS wheels on PyPI export include folders of the machine that built them, and CMake
# refuses a folder that does not exist. On a normal ROS install this changes nothing.
get_property(imported_targets DIRECTORY PROPERTY IMPORTED_TARGETS)
foreach(target IN LISTS imported_targets)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  foreach(folder IN LISTS folders)
    if(folder MATCHES "^/opt/python/" AND NOT EXISTS "${folder}")
      list(REMOVE_ITEM folders "${folder}")
      set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
    endif()
  endforeach()
endforeach()
